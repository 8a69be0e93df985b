// Every change of an alarm, from the journal.

import { h } from "../dom.js";
import { PAGE_ROWS, change, state } from "../state.js";
import { capital, clock, sentence } from "../words.js";
import { alarmBadge, subject } from "./alarms.js";
import { card, table, trouble } from "./parts.js";

const SIGNED = ["acknowledged", "shelved", "unshelved", "reset"];

export function historyView() {
  const fetched = state.events.value ?? [];
  const events = fetched.slice(0, PAGE_ROWS);
  const turn = (label, before, possible) => h("button", { disabled: !possible, onclick: () => change({ before }) }, label);
  return card("History", h("span.muted", "Newest first"),
    trouble(state.events),
    events.length ? table(["Time", "Alarm", "Of", "What happened", "Detail"], events.map(row)) :
      state.events.value && h("p.muted", "The journal holds no alarm."),
    (fetched.length > PAGE_ROWS || state.before.length > 0) && h("div.pager",
      turn("Newer", state.before.slice(0, -1), state.before.length > 0),
      turn("Older", [...state.before, events.at(-1)?.id], fetched.length > PAGE_ROWS),
    ),
  );
}

function row({ id, time_ms, what, alarm }) {
  const signed = SIGNED.includes(what);
  const happened = what === "returned" ? "Over" : `${capital(what)}${signed && alarm.by ? ` by ${alarm.by}` : ""}`;
  const detail = signed ? alarm.comment && h("q", alarm.comment) : sentence(alarm.reason);
  return { key: id, values: [h("time", clock(time_ms / 1000)), alarmBadge(alarm), subject(alarm), happened, detail] };
}
