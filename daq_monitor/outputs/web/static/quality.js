// Whether the figures can be trusted: each gauge's health, and how much was measured.

import { badge, whyNotLive } from "./badges.js";
import { byId, fill, html } from "./dom.js";
import { capital, count, degrees, figure, percent, span, UNKNOWN } from "./format.js";

const row = (name, ...cells) =>
  html(
    "tr",
    {},
    html("th", { scope: "row" }, name),
    cells.map((cell) => html("td", {}, cell)),
  );

const microstrain = (value) =>
  value === null ? UNKNOWN : String(Math.round(value)).replace("-", "−");

function health({ faults }, notLive) {
  if (faults.length) return badge("warning", capital(faults.join(", ")));
  return notLive ? badge("unknown", notLive) : badge("ok", "OK");
}

function gaugeTable(gauges, notLive) {
  const heads = ["Gauge", "Now, µε", "Zero", "Noise", "Health"].map((text) =>
    html("th", { scope: "col" }, text),
  );
  const rows = gauges.map((gauge) =>
    row(
      `${gauge.channel} · ${degrees(gauge.angle_deg)}`,
      notLive ? UNKNOWN : microstrain(gauge.reading_microstrain),
      microstrain(gauge.zero_microstrain),
      figure(gauge.noise_microstrain, 2),
      [health(gauge, notLive), gauge.rejected_samples > 0 && ` ${count(gauge.rejected_samples)} rejected`],
    ),
  );
  return html("table", {}, html("thead", {}, html("tr", {}, heads)), html("tbody", {}, rows));
}

function factTable({ state, open_share, words }) {
  const distance = state.distance_km === null ? "" : ` · ${figure(state.distance_km)} km`;
  const rows = [
    row("Coverage", words.coverage),
    row("Measured", span(state.duration_s) + distance),
    row("Samples counted", count(state.samples)),
    row("Rejected · lost", `${count(state.rejected_samples)} · ${count(state.lost_samples)}`),
    state.suspect_samples + state.excluded_samples > 0 &&
      row("Suspect · excluded", `${count(state.suspect_samples)} · ${count(state.excluded_samples)}`),
    state.faulty_duration_s > 0 && row("With a faulty gauge", span(state.faulty_duration_s)),
    open_share !== null && row("Damage in the residue", percent(open_share)),
    state.non_proportionality !== null &&
      row("Non-proportionality", state.non_proportionality.toFixed(2)),
    state.lag_s !== null && row("Counting lags by", `${state.lag_s.toFixed(1)} s`),
  ];
  return html("table", { class: "facts" }, html("tbody", {}, rows));
}

export function showQuality(gauges, rosette, pulse) {
  const table = gauges.length > 0 && gaugeTable(gauges, whyNotLive(rosette, pulse));
  fill(byId("quality"), table, factTable(rosette));
}
