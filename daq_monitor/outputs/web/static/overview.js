// A tile for each rosette. Tiles are kept and moved, so that a click or the focus is never lost.

import { badge, damageMeter, LEVEL_WORDS, rosetteBadges } from "./badges.js";
import { byId, fill, html } from "./dom.js";
import { figure, fullName } from "./format.js";
import { rose } from "./polar.js";

const MOST_LARGE_TILES = 6;
const items = new Map();

const life = ({ words: { lives } }) => (lives.length ? `${lives[0]} left` : "life unknown");

function tile(rosette, pulse, isShown, isSmall, manySites) {
  const { site, state } = rosette;
  const href = `#${new URLSearchParams({ ...(manySites && { site }), rosette: state.rosette })}`;
  if (!items.has(href)) items.set(href, html("li", {}, html("a", { class: "tile", href })));
  const item = items.get(href);
  item.firstChild.dataset.tone = state.level;
  item.firstChild.setAttribute("aria-current", isShown);
  // A small tile has room for one badge beside the name. A second takes the place of the life.
  const badges = rosetteBadges(rosette, pulse).filter(Boolean);
  const [second] = isSmall ? badges.splice(1) : [];
  fill(
    item.firstChild,
    rose(rosette.polar),
    html("span", { class: "name" }, fullName(rosette, manySites)),
    html("span", { class: "badges" }, badges),
    html("span", { class: "damage" }, figure(state.damage), html("small", {}, " damage")),
    html("span", { class: "life" }, second ?? life(rosette)),
    damageMeter(state),
  );
  return item;
}

function tally(rosettes) {
  return ["alarm", "warning"].map((level) => {
    const number = rosettes.filter(({ state }) => state.level === level).length;
    return (
      number &&
      badge(level, `${number} of ${rosettes.length} in ${LEVEL_WORDS[level].toLowerCase()}`)
    );
  });
}

export function showOverview({ rosettes, many_sites }, pulse, shown, isPinned) {
  const list = byId("tiles");
  const many = rosettes.length > MOST_LARGE_TILES;
  const ordered = rosettes.map((each) => tile(each, pulse, each === shown, many, many_sites));
  if (
    ordered.length !== list.children.length ||
    ordered.some((item, i) => item !== list.children[i])
  ) {
    const focused = document.activeElement;
    list.replaceChildren(...ordered);
    focused.focus({ preventScroll: true });
  }
  list.classList.toggle("many", many);
  fill(byId("tally"), tally(rosettes));
  byId("follow").hidden = !isPinned;
  byId("overview").hidden = rosettes.length === 1;
}
