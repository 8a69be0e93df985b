// The cooling agents side by side.

import { h } from "../dom.js";
import { state } from "../state.js";
import { ESTIMATE_NOTE, amount, degrees, duration, sentence } from "../words.js";
import { card, trouble } from "./parts.js";

// A later deadline comes from a cell that is being cooled or barely heats, and would read as leave to wait.
const PRESSING_S = 1800;

export function coolingCard(cell, old) {
  const plans = state.cooling.value;
  const none = (why) => card("Cooling", null, h("p.muted", why));
  if (!state.overview.value.advising) return none("No cooling is advised while a fire test runs.");
  if (old || cell.core_c == null) return none("Without a current reading, no amounts can be worked out.");
  if (!plans?.length || state.cooling.stale) return card("Cooling", null, trouble(state.cooling));
  if (cell.level === "normal" && plans.every((plan) => plan.time_s === 0)) {
    return none("This cell has no alarm, and no heat to take out. Agents are compared here when it has.");
  }
  return card("Cooling", h("span.muted", `To bring it under ${degrees(plans[0].target_c)}, with its heat source cut`),
    h("div.agents", plans.map((plan) => agent(plan, plan.agent === cell.cooling?.agent))),
    h("p.muted", `${ESTIMATE_NOTE} Rebounds are of the surface.`),
  );
}

function agent(plan, advised) {
  const { time_s, volume_l, mass_kg, latest_start_s, rebound } = plan;
  const quantity = volume_l ? `${amount(volume_l)}\u00a0l` : mass_kg ? `${amount(mass_kg)}\u00a0kg` : null;
  const fact = (label, value) => value && h("div", h("dt", label), h("dd", value));
  return h("article.agent", { key: plan.agent, class: time_s == null ? "fails" : advised && "advised" },
    h("h3", plan.label, advised && time_s != null && h("span.tag", "Advised")),
    h("p.time", time_s == null ? "✕ Not enough" : time_s === 0 ? "–" : `about ${duration(Math.max(time_s, 1))}`),
    time_s == null && h("p", sentence(plan.verdict.replace(/^cannot \w+ it: /, ""))),
    time_s === 0 && h("p", `Under ${degrees(plan.target_c)} for now.`),
    h("dl",
      fact("Amount", time_s > 0 && quantity),
      fact("Must start within", latest_start_s != null && latest_start_s < PRESSING_S && duration(latest_start_s, true)),
      time_s !== 0 && rebound && fact(`If stopped at ${duration(rebound.stopped_s)}`,
        rebound.core_peak_c == null ? "it runs away" : `rebounds to ${degrees(rebound.surface_peak_c)}`),
    ),
  );
}
