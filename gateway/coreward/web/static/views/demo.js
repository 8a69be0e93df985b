// The presenter's controls. Only `coreward demo` has this panel.

import { h } from "../dom.js";
import { post } from "../gateway.js";
import { hasPanel, notify, now_s, refresh, state } from "../state.js";
import { age, capital } from "../words.js";
import { card } from "./parts.js";

async function choose(path, name) {
  await post(`demo/${path}`, { name }).catch((error) => notify(`${capital(error.message)}.`, true));
  refresh(true);
}

export function demoCard() {
  const demo = hasPanel("demo") && state.demo.value;
  if (!demo) return null;
  const last = demo.applied.at(-1);
  const buttons = (path, options, chosen, disabled) => h("div.choices", Object.entries(options).map(([name, label]) =>
    h("button", { disabled, "aria-pressed": String(name === chosen), onclick: () => choose(path, name) }, label)));
  return card("Demo controls", h("span.muted", "Every cell is simulated"),
    h("p", demo.starting ? "Starting with fresh cells…" : demo.story),
    buttons("scenario", demo.scenarios, demo.scenario, state.demo.stale),
    h("p", last ? `${demo.agents[last.agent]}: applied ${age(now_s() - last.time_s)} ago.` : "Put an agent on that cell:"),
    buttons("apply", demo.agents, last?.agent, demo.starting || state.demo.stale),
  );
}
