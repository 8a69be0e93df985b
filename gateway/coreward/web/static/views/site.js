// The site at a glance, worst first.

import { h } from "../dom.js";
import { PAGE_CELLS, blind, link, state } from "../state.js";
import { LEVELS, capital, count, degrees, healthWords, timeLeft, whole } from "../words.js";
import { alarmsCard } from "./alarms.js";
import { chart } from "./chart.js";
import { demoCard } from "./demo.js";
import { hero } from "./hero.js";
import { badge, card, icon, pager, searchBox, toneOf } from "./parts.js";

const byName = new Intl.Collator("en", { numeric: true });

/** Every view of cells has the alarms beside it. On a phone they come between `lead` and the `rest`. */
export const withAlarms = (lead, rest) =>
  h("div.columns", h("div.lead", lead), h("aside", demoCard(), alarmsCard()), h("div.rest", rest));

export function siteView() {
  const site = state.overview.value;
  return withAlarms(lead(site), site.census.total > 0 && cellsCard(site));
}

function lead({ worst, census, faults }) {
  if (!worst) {
    return summary("unseen", "No cells", "Nothing is being watched",
      "No node has reported a temperature. Check that nodes publish to this gateway’s broker.");
  }
  if (worst.level !== "normal") {
    const history = state.cell.value?.cell.cell === worst.cell ? state.cell.value.history : null;
    return hero(worst, blind(), chart(worst, history, blind()), { linked: true });
  }
  if (blind()) {
    return summary("unseen", "Not live", "The cells’ state is unknown", "None was in alarm when last heard.");
  }
  if (census.unseen) {
    return summary("unseen", "Not seen", `${whole(census.unseen)} of ${count(census.total, "cell")} cannot be seen`,
      [h("a", { href: link("cell", worst.cell) }, worst.cell), `: ${healthWords(worst.health)}. `,
        "A cell without readings raises no heat alarm, however hot it gets."]);
  }
  const hottest = ["Hottest core: ", h("a", { href: link("cell", worst.cell) }, worst.cell), `, ${degrees(worst.core_c)}.`];
  const reporting = `${count(census.total, "cell")} reporting, ${census.total === 1 ? "not" : "none"} in alarm`;
  return Object.keys(faults).length ? summary("warning", "Gateway fault", reporting, hottest) :
    summary("normal", "Normal", reporting, hottest);
}

function summary(tone, word, title, text) {
  return h("section.hero.summary", { class: tone, "aria-label": "Summary" },
    h("div.band", h("span.level", icon(tone), word)), h("h2", title), h("p", text));
}

function cellsCard({ cells, more_cells, census }) {
  // Calm cells differ by noise, so they keep their places by name rather than trade them each second.
  const calm = cells.filter((cell) => toneOf(cell) === "normal").sort((a, b) => byName.compare(a.cell, b.cell));
  const shown = [...cells.filter((cell) => toneOf(cell) !== "normal"), ...calm];
  const tones = [...LEVELS.slice(1).reverse(), "unseen", "normal"].filter((tone) => census[tone]);
  const tally = blind() ? badge("unseen", `${whole(census.total)} not live`) :
    tones.map((tone) => badge(tone, `${whole(census[tone])} ${tone === "unseen" ? "not seen" : tone}`));
  return card("Cells", [h("div.census", tally), searchBox("Find a cell")],
    shown.length ? h("ul.tiles", shown.map(tile)) : h("p.muted", "No cell matches."),
    pager(shown.length, PAGE_CELLS, more_cells),
  );
}

function tile(cell) {
  const old = blind() || cell.health === "silent";
  const tone = old && cell.level === "normal" ? "unseen" : toneOf(cell);
  const words = [cell.level !== "normal" && cell.level, cell.health !== "ok" && healthWords(cell.health)];
  const eta = !old && cell.level !== "normal" && cell.eta_s > 0 && timeLeft(cell.eta_s).join("\u00a0");
  const standing = [...words, eta].filter(Boolean).join(" · ");
  return h("li", { key: cell.cell }, h("a.tile", { class: `${tone} ${old ? "old" : ""}`, href: link("cell", cell.cell) },
    h("span.name", cell.cell),
    h("span.core", cell.core_c != null && h("small", old ? "was " : "core "), degrees(cell.core_c)),
    standing && h("span.standing", icon(tone), capital(standing)),
  ));
}
