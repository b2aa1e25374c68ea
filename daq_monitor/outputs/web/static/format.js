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

const clockFormats = new Map();

/** A browser that does not know the zone shows UTC, and says so. */
function clockFormat(timeZone) {
  const digits = ["month", "day", "hour", "minute", "second"].map((unit) => [unit, "2-digit"]);
  const options = { ...Object.fromEntries(digits), year: "numeric", timeZoneName: "short" };
  try {
    return new Intl.DateTimeFormat("en-GB", { ...options, timeZone });
  } catch {
    return new Intl.DateTimeFormat("en-GB", { ...options, timeZone: "UTC" });
  }
}

function clockParts(date, zone) {
  if (!clockFormats.has(zone)) clockFormats.set(zone, clockFormat(zone));
  const parts = clockFormats.get(zone).formatToParts(date);
  const part = Object.fromEntries(parts.map(({ type, value }) => [type, value]));
  const name = part.timeZoneName.replace(/^GMT(?=.)/, "UTC");
  return [
    `${part.year}-${part.month}-${part.day}`,
    `${part.hour}:${part.minute}:${part.second} ${name}`,
  ];
}

/** In the site's time zone, with its short name, and with the date unless it is today's. */
export function clock(time, zone) {
  const [day, hour] = clockParts(new Date(time), zone);
  return day === clockParts(new Date(), zone)[0] ? hour : `${day} ${hour}`;
}

export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);

/** A rosette's name, after that of its site where there are several. */
export const fullName = ({ site, state }, manySites) =>
  manySites ? `${site} · ${state.rosette}` : state.rosette;
