// The headline figures of the rosette that is shown.

import { damageMeter, LEVEL_WORDS, rosetteBadges } from "./badges.js";
import { byId, fill, html } from "./dom.js";
import { clock, count, figure, fullName, megapascals, percent, plain, UNKNOWN } from "./format.js";

/** Numbers are set large, and the words between them small. */
const numbersAndWords = (text) =>
  text
    .split(/((?<=^| )[a-zA-Z/][a-zA-Z ]*)/)
    .map((part, i) => (i % 2 ? html("span", { class: "unit" }, part) : part));

function cell(label, text, ...notes) {
  const note = (line) => html("dd", { class: "note" }, line);
  return html(
    "div",
    {},
    html("dt", {}, label),
    html("dd", { class: "value" }, numbersAndWords(text)),
    notes.filter(Boolean).map(note),
  );
}

function damage(state, { words }) {
  const used = `${percent(state.damage / state.allowed_damage)} of the allowed ${plain(state.allowed_damage)}`;
  const part = (name, value) => value > 0 && `${name} ${percent(value / state.damage)}`;
  const doubts = [part("Suspect", state.suspect_damage), part("Estimated", state.estimated_damage)];
  return cell(
    "Damage",
    figure(state.damage),
    damageMeter(state),
    used,
    doubts.filter(Boolean).join(" · "),
    state.normal_damage !== null &&
      `Normal ${figure(state.normal_damage)} · shear ${figure(state.shear_damage)}`,
    state.failure_probability !== null && `Probability of failure ${words.failure}`,
  );
}

function life(_, { words: { lives, life_basis, band } }) {
  const [time = UNKNOWN, distance] = lives;
  const scatter = band && `5 to 95 % of parts: ${band}`;
  return cell("Remaining life", time, distance && `or ${distance}`, life_basis, scatter);
}

function rate({ recent_damage_rate_per_h: recent, damage_rate_per_h: lifetime }) {
  const text = recent === null ? UNKNOWN : `${figure(recent)} /h`;
  return cell("Recent damage rate", text, lifetime !== null && `Lifetime ${figure(lifetime)} /h`);
}

function plane(state, { words, damaging_cycles }) {
  if (!state.cycles) return cell("Critical plane", UNKNOWN, "No cycles yet");
  const damaging = damaging_cycles ? `; ${count(damaging_cycles)} do 99 %` : "";
  const cycles = `${count(state.cycles)} cycles${damaging}`;
  return cell("Critical plane", words.plane, `A crack would run ${words.crack}`, cycles);
}

function safety(state, { projection }) {
  const projected = state.projected_safety_factor !== null;
  const factor = projected ? state.projected_safety_factor : state.safety_factor;
  const stress = projected ? state.projected_equivalent_stress_mpa : state.equivalent_stress_mpa;
  const when = projection
    ? `${plain(projection.design_life)} ${projection.unit}`
    : "the design life";
  return cell(
    projected ? "Projected safety factor" : "Safety factor so far",
    figure(factor),
    `Required ${plain(state.required_safety_factor)}${projected ? ` at ${when}` : ""}`,
    factor !== null && `Equivalent ${megapascals(stress)}`,
  );
}

function peak(state) {
  const range = state.cycles > 0 && `Largest range ${megapascals(state.max_range_mpa)}`;
  const overloads = state.overloads > 0 && `Overloads: ${count(state.overloads)}`;
  return cell("Peak von Mises stress", megapascals(state.peak_stress_mpa), range, overloads);
}

/** They come with the plots, and so may quote figures a little older than those above. */
function reasons({ level }, { level_reasons, reasons_time, time_zone }) {
  return (
    level_reasons.length && [
      html("b", { "data-tone": level }, `${LEVEL_WORDS[level]}: `),
      `${level_reasons.join("; ")}. `,
      html("span", { class: "note" }, `As of ${clock(reasons_time, time_zone)}`),
    ]
  );
}

export function showSummary(rosette, detail, pulse, manySites) {
  const { state } = rosette;
  fill(byId("name"), fullName(rosette, manySites));
  fill(byId("level"), rosetteBadges(rosette, pulse));
  fill(byId("setup"), [state.criterion, rosette.material].filter(Boolean).join(" · "));
  fill(
    byId("figures"),
    [damage, life, rate, plane, safety, peak].map((show) => show(state, { ...rosette, ...detail })),
  );
  fill(byId("reasons"), reasons(state, detail));
}
