// One cell in full.

import { reset } from "../actions.js";
import { h } from "../dom.js";
import { blind, link, state } from "../state.js";
import { amount, degrees, duration, fixed } from "../words.js";
import { chart } from "./chart.js";
import { coolingCard } from "./cooling.js";
import { hero } from "./hero.js";
import { card, trouble } from "./parts.js";
import { section } from "./section.js";
import { withAlarms } from "./site.js";

export function cellView() {
  const detail = state.cell.value;
  if (!detail || [400, 404].includes(state.cell.error?.status)) {
    return withAlarms(card("Cell", h("a", { href: link("site") }, "All cells"), trouble(state.cell)), null);
  }
  const { cell, history } = detail;
  const stale = blind() || state.cell.stale;
  const old = stale || cell.health === "silent";
  return withAlarms(hero(cell, stale, chart(cell, history, stale)), [
    h("div.pair", card("Cross-section", null, section(cell, detail.section, old)), coolingCard(cell, old)),
    facts(cell, detail.limits, old),
  ]);
}

function facts(cell, limits, old) {
  const latched = cell.all_clear_in_s != null;
  const fact = (label, value) => value && h("div", h("dt", label), h("dd", value));
  const release = h("button", { disabled: state.overview.stale, onclick: () => reset(cell.cell) }, "Reset this cell");
  return card("Details", latched && release, h("dl.facts",
    fact("Node", `${cell.site}/${cell.node}`),
    fact("Cell type", cell.type),
    fact("Operating limit", degrees(limits.operating_max_c)),
    fact("Vents at", degrees(limits.vent_c)),
    fact("Core lies within", !old && cell.core_c != null && `${fixed(cell.core_low_c)} to ${degrees(cell.core_high_c)}`),
    fact("Net heating", !old && cell.heat_flow_w != null && `${amount(cell.heat_flow_w).replace("-", "−")} W`),
    fact("Voltage", !old && cell.voltage_v != null && `${fixed(cell.voltage_v, 2)} V`),
    fact("All-clear", latched && `after ${duration(cell.all_clear_in_s)} more, cool and steady`),
  ));
}
