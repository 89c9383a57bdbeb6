// Counts a file's messages by topic with the MCAP project's reader, both streamed and by index.
// It fails where a viewer would: on a channel with no schema, or a message that is not JSON.
const [library, path] = process.argv.slice(2);
const { McapIndexedReader, McapStreamReader } = require(library);
const file = require("node:fs").readFileSync(path);

async function main() {
  const stream = new McapStreamReader({ validateCrcs: true });
  stream.append(file);
  let streamed = 0;
  for (let record; (record = stream.nextRecord()); ) streamed += record.type === "Message";

  const reader = await McapIndexedReader.Initialize({
    readable: { size: async () => BigInt(file.length), read: async (at, n) => file.subarray(Number(at), Number(at + n)) },
  });
  // A viewer's timeline starts with the earliest chunk.
  if (reader.chunkIndexes.some((chunk) => chunk.messageStartTime === 0n)) throw new Error("a chunk starts in 1970");
  const topics = {};
  for await (const message of reader.readMessages({ validateCrcs: true })) {
    const channel = reader.channelsById.get(message.channelId);
    JSON.parse(Buffer.from(reader.schemasById.get(channel.schemaId).data));
    JSON.parse(Buffer.from(message.data));
    topics[channel.topic] = (topics[channel.topic] ?? 0) + 1;
  }
  let attachments = 0;
  for await (const _ of reader.readAttachments({ validateCrcs: true })) attachments++;
  console.log(JSON.stringify({ done: stream.done(), streamed, stated: Number(reader.statistics.messageCount), topics, attachments }));
}

main();
