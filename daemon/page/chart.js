/** @typedef {{time: number, value: ?number, std?: ?number, reading?: ?number}} Point */

/** The seconds that a chart shows. */
export const span = 10;

/** @param {?number} x @returns {string} */
export const short = x => Number.isFinite(x) ? String(Number(x.toPrecision(3))) : "–";

/**
 * Draws a line, with its band and its readings where the points have them.
 * @param {HTMLCanvasElement} canvas @param {Point[]} points
 */
export function draw(canvas, points) {
  const width = canvas.clientWidth;
  const height = canvas.clientHeight;
  const pen = canvas.getContext("2d");
  canvas.width = width * devicePixelRatio;
  canvas.height = height * devicePixelRatio;
  pen.scale(devicePixelRatio, devicePixelRatio);
  const known = points.filter(p => Number.isFinite(p.value));
  const band = p => 1.96 * (p.std ?? 0); // half of the 95% interval
  if (known.length === 0) return;
  const readings = points.filter(p => Number.isFinite(p.reading));
  const all = [...known.flatMap(p => [p.value - band(p), p.value + band(p)]), ...readings.map(p => p.reading)];
  const low = Math.min(...all);
  const high = Math.max(...all);
  const gutter = 62; // pixels on the left, for the axis labels
  const end = points.at(-1).time;
  const x = p => width - (end - p.time) / span * (width - gutter);
  const y = value => height - 6 - (height - 12) * (high > low ? (value - low) / (high - low) : 0.5);

  pen.fillStyle = "#2b7de940";
  pen.beginPath();
  for (const p of known) pen.lineTo(x(p), y(p.value + band(p)));
  for (const p of known.toReversed()) pen.lineTo(x(p), y(p.value - band(p)));
  pen.fill();

  pen.strokeStyle = "#2b7de9";
  pen.beginPath();
  points.forEach((p, i) => {
    if (!Number.isFinite(p.value)) return;
    const followsAValue = Number.isFinite(points[i - 1]?.value);
    if (followsAValue) pen.lineTo(x(p), y(p.value));
    else pen.moveTo(x(p), y(p.value));
  });
  pen.stroke();

  pen.fillStyle = getComputedStyle(canvas).color;
  for (const p of readings) pen.fillRect(x(p) - 0.75, y(p.reading) - 0.75, 1.5, 1.5);
  pen.font = "11px system-ui, sans-serif";
  pen.fillText(short(high), 0, 12);
  pen.fillText(short(low), 0, height - 3);
}
