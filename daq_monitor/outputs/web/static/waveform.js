// The raw readings around one event, a lane for each gauge, all at one scale.

import { byId, fill, html } from "./dom.js";
import { figure } from "./format.js";
import { bottomAxis, label, leftAxis, path, verticalGrid } from "./marks.js";
import { across } from "./plot.js";
import { linear } from "./scales.js";

const MOST_LANES = 6;

export function showEventChoice({ waveforms, waveform, waveform_row }) {
  const select = byId("event");
  select.hidden = !waveform;
  if (!waveform) return;
  fill(
    select,
    waveforms.map(({ row, text }) => html("option", { value: row }, text)),
  );
  select.value = waveform_row;
}

/** The line breaks where there is no reading. */
const trace = (positions, readings, x, y) =>
  readings
    .map((value, i) =>
      value === null ? "" : `${readings[i - 1] == null ? "M" : "L"}${x(positions[i])} ${y(value)}`,
    )
    .join("");

function limits({ readings }) {
  const known = readings.filter((value) => value !== null);
  return known.length ? [Math.min(...known), Math.max(...known)] : [0, 0];
}

export function drawWaveform({ waveform }, { width, height, em }) {
  if (!waveform) return { empty: "No event has been kept yet." };
  const { positions, timed, units } = waveform;
  const gauges = units
    .slice(0, MOST_LANES)
    .map(([name, unit], n) => ({ name, unit, readings: waveform.readings[n] }));
  const x = linear([positions[0], positions.at(-1) || 1], [3.6 * em, width - 0.5 * em], 5 * em);
  const foot = height - 3.1 * em;
  const reach = 0.55 * Math.max(...gauges.map(limits).map(([low, high]) => high - low)) || 1;
  const lanes = gauges.map((gauge, n) => {
    const [top, bottom] = [(n * foot) / gauges.length, ((n + 1) * foot) / gauges.length];
    const middle = (limits(gauge)[0] + limits(gauge)[1]) / 2;
    const y = linear([middle - reach, middle + reach], [bottom, top + 1.4 * em], 1.5 * em);
    return [
      verticalGrid(x, y),
      leftAxis(x, y, em),
      path("trace", trace(positions, gauge.readings, x, y)),
      label(x.start, top + 0.8 * em, `${gauge.name}, ${gauge.unit}`, "start", "strong"),
    ];
  });
  const title = `${timed ? "Seconds" : "Rows"} from the event`;
  const readout = (i) => [
    `${figure(positions[i])} ${title.toLowerCase()}`,
    ...gauges.map(({ name, readings }) => [name, figure(readings[i], 4)]),
  ];
  return {
    marks: [lanes, bottomAxis(x, { start: foot }, em, title)],
    summary: `The readings of ${gauges.map(({ name }) => name).join(", ")} around the event`,
    stops: positions.map((at, i) => ({ x: x(at), y: foot, top: 1.4 * em, read: () => readout(i) })),
    distance: across,
  };
}
