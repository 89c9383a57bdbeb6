// Usage: node foxglove.cjs NODE_MODULES < cases.json
// For each case, writes its message with Foxglove's serialiser, and reads its payloads.
// In JSON, a 64-bit integer is a string.
const load = (name) => require(`${process.argv[2]}/@foxglove/${name}`);
const { MessageReader, MessageWriter } = load("rosmsg2-serialization");
const { parse } = load("rosmsg");
const { ros2humble } = load("rosmsg-msgs-common");

// Foxglove's own fields for a common type; for another, those of the schema.
function definitions({ name, schema }) {
  if (!/^(std|sensor|geometry|nav|trajectory)_msgs\//.test(name)) return parse(schema, { ros2: true });
  const all = [ros2humble[name]];
  for (const type of all) {
    for (const field of type.definitions) {
      if (field.isComplex && !all.includes(ros2humble[field.type])) all.push(ros2humble[field.type]);
    }
  }
  return all;
}

const fromJSON = (_, x) => (typeof x === "string" && /^-?\d+$/.test(x) ? BigInt(x) : x);
const toJSON = (_, x) => (typeof x === "bigint" ? String(x) : ArrayBuffer.isView(x) ? Array.from(x) : x);

const results = JSON.parse(require("fs").readFileSync(0, "utf8"), (key, x) =>
  key === "payloads" ? x.map((p) => new Uint8Array(Buffer.from(p, "base64"))) : fromJSON(key, x),
).map((c) => {
  const types = definitions(c);
  const reader = new MessageReader(types, { timeType: "sec,nanosec" });
  return {
    written: Buffer.from(new MessageWriter(types).writeMessage(c.message)).toString("base64"),
    read: c.payloads.map((payload) => reader.readMessage(payload)),
  };
});
process.stdout.write(JSON.stringify(results, toJSON));
