// Whatever the daemon says goes into the page as textContent, and never as markup.
import { draw, short, span } from "./chart.js";

const byId = id => document.getElementById(id);
const milliseconds = seconds => `${Math.round(1000 * seconds)} ms`;
// The frames on show, and the boot and labels that they belong to.
let frames = [];
let source = "";

/** @param {string} tag @param {...(Node|string)} children @returns {HTMLElement} */
function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** @param {string} state @param {string} reason */
function showState(state, reason) {
  byId("state").className = state;
  for (const [id, text] of Object.entries({ state, reason })) {
    if (byId(id).textContent !== text) byId(id).textContent = text; // spare a screen reader the repeats
  }
}

/** @param {object} status @param {boolean} connected */
function showStatus(status, connected) {
  showState(status.state, status.reason);
  document.title = `${status.name}: ${status.state}`;
  byId("name").textContent = status.name;
  const { shadow, belief, link } = status;
  byId("facts").textContent = [
    !connected && "NO BROKER", `policy ${status.policy ?? status.model}`, `belief ${belief.model}`, belief.diverged && "diverged",
    `${status.overruns} overruns`,
    link?.round_trip !== undefined && `round trip ${milliseconds(link.round_trip)}, ${link.missed} commands missed`,
    link?.latency && `acting ${milliseconds(link.latency)} ahead`, link?.plan && `plan of ${milliseconds(link.plan)}`,
    shadow && `shadow ${shadow.model}, RMS difference ${short(shadow.rms)}`, shadow?.failure,
  ].filter(Boolean).join(" · ");
  byId("warnings").replaceChildren(...[
    status.state_error && `the state cannot be stored: ${status.state_error}`,
    status.waiting && `it does not arm by itself: ${status.waiting}`,
    status.reload_error && `the last reload was refused: ${status.reload_error}`,
    ...status.sensors.map(s => s.problem && `sensor ${s.topic}: ${s.problem}`),
    ...status.warnings ?? [],
  ].filter(Boolean).map(text => element("li", text)));
  byId("sensors").replaceChildren(...status.sensors.map(s => element("tr", ...[
    s.error ? `${s.topic} (${s.error})` : s.topic, s.age === null ? "never" : milliseconds(s.age),
    `${Math.round(100 * s.loss)}%`, s.messages, s.bad,
  ].map(text => element("td", String(text))))));
}

/** @param {HTMLElement} grid @param {[string, function(object): object][]} charts titles, and a frame's point */
function showCharts(grid, charts) {
  if (grid.children.length !== charts.length) {
    grid.replaceChildren(...charts.map(() => element("figure", element("figcaption"), element("canvas"))));
  }
  charts.forEach(([title, pick], i) => {
    const [caption, canvas] = grid.children[i].children;
    const last = pick(frames.at(-1));
    const margin = last.std ? ` ± ${short(1.96 * last.std)}` : "";
    caption.replaceChildren(element("b", title), element("span", short(last.value) + margin));
    const box = canvas.getBoundingClientRect();
    if (box.bottom > 0 && box.top < innerHeight) draw(canvas, frames.map(f => ({ time: f.time, ...pick(f) })));
  });
}

/** @param {string} boot @param {{labels: string[], frames: object[]}} recent */
function showFrames(boot, recent) {
  if (source !== boot + recent.labels) {
    source = boot + recent.labels;
    frames = [];
  }
  const seen = frames.at(-1)?.seq ?? -1;
  const end = recent.frames.at(-1).time;
  frames = [...frames, ...recent.frames.filter(f => f.seq > seen)].filter(f => f.time > end - span);
  const estimateOf = i => f => ({ value: f.mean[i], std: f.std[i], reading: f.readings[i] });
  showCharts(byId("belief"), recent.labels.map((label, i) => [label, estimateOf(i)]));
  const actions = Math.max(...frames.map(f => f.action.length));
  showCharts(byId("control"), [
    ...Array.from({ length: actions }, (_, i) => [`action ${i}`, f => ({ value: f.action[i] })]),
    ["fear", f => ({ value: f.fear })],
    ["shadow's disagreement", f => ({ value: f.shadow })],
    ["tick time, µs", f => ({ value: 1e6 * f.tick })],
  ].filter(([, pick]) => frames.some(f => Number.isFinite(pick(f).value))));
}

async function poll() {
  let answer;
  try {
    if (!document.hidden) answer = await (await fetch("live.json", { signal: AbortSignal.timeout(3000) })).json();
  } catch {
    showState("unreachable", "the daemon does not answer; what is shown is old");
  }
  setTimeout(poll, 200);
  if (answer?.status) showStatus(answer.status, answer.connected);
  if (answer?.status && answer.reel) showFrames(answer.status.boot, answer.reel);
}

poll();
