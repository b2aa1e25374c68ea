// Numbers and times as people read them.

export const UNKNOWN = "–";
const SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const SPANS = [
  ["years", 365.25 * 86400],
  ["days", 86400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
];

const signed = (text) => text.replace("-", "−");
const grouped = (text) => text.replace(/\B(?=(\d{3})+(?!\d))/g, "\u00a0");

export const powerOfTen = (exponent) =>
  "10" +
  String(exponent)
    .replace("-", "⁻")
    .replace(/\d/g, (digit) => SUPERSCRIPTS[digit]);

/** To `digits` significant figures, trailing zeros included, so that a live figure keeps still. */
export function figure(value, digits = 3) {
  if (value == null) return UNKNOWN;
  if (value === 0) return "0";
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  if (size >= 1000 && size < 1e7) return signed(grouped(rounded.toFixed(0)));
  if (size >= 1e-3 && size < 1000) return signed(rounded.toPrecision(digits));
  const [mantissa, exponent] = value.toExponential(digits - 1).split("e");
  return `${signed(mantissa)}×${powerOfTen(Number(exponent))}`;
}

/** A setting or a tick, without trailing zeros. */
export function plain(value) {
  const text = figure(value, 6).replace(/(\.\d*?)0+(?=×|$)/, "$1");
  return text.replace(/\.(?=×|$)/, "").replace(/^1×/, "");
}

/** In full. Cycles come in halves. */
export const count = (value) => grouped(String(value));

export const degrees = (value) => (value == null ? UNKNOWN : `${plain(Number(value.toFixed(1)))}°`);

export const megapascals = (value) => (value == null ? UNKNOWN : `${figure(value)} MPa`);

export function percent(share) {
  if (share > 0 && share < 1e-4) return "< 0.01 %";
  // Just short of the whole must not read as the whole.
  return `${figure(share < 1 ? Math.min(100 * share, 99.9) : 100 * share)} %`;
}

/** The unit that suits a length of time, and the seconds in it. */
export const spanUnit = (seconds) => SPANS.find(([, size]) => seconds >= 2 * size) ?? SPANS.at(-1);

export function span(seconds) {
  if (seconds == null) return UNKNOWN;
  const [unit, size] = spanUnit(seconds);
  return `${figure(seconds / size)} ${unit}`;
}

/** In the viewer's time zone, with the date unless it is today's. */
export function clock(time) {
  const moment = new Date(time);
  const two = (...numbers) => numbers.map((number) => String(number).padStart(2, "0"));
  const hour = two(moment.getHours(), moment.getMinutes(), moment.getSeconds()).join(":");
  if (moment.toDateString() === new Date().toDateString()) return hour;
  return `${two(moment.getFullYear(), moment.getMonth() + 1, moment.getDate()).join("-")} ${hour}`;
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A rosette's name, after that of its site where there are several. */
export const fullName = ({ site, state }, manySites) =>
  manySites ? `${site} · ${state.rosette}` : state.rosette;
