// The standing alarms, those that need attention first.

import { acknowledge, acknowledgeEach, retire, shelve, unshelve } from "../actions.js";
import { h } from "../dom.js";
import { blind, link, state } from "../state.js";
import { clock, sentence, whole } from "../words.js";
import { badge, card } from "./parts.js";

const KINDS = { sensor: "probe", silent: "silent", gateway: "gateway" };

const waits = (alarm) => ["unacknowledged", "returned"].includes(alarm.state);

export const alarmBadge = ({ kind, level }) =>
  badge(kind === "sensor" || kind === "silent" ? "unseen" : level, KINDS[kind] ?? level);

export const subject = ({ kind, subject: name }) =>
  kind === "thermal" || kind === "sensor" ? h("a.name", { href: link("cell", name) }, name) : h("span.name", name);

export function alarmsCard() {
  const { alarms, alarm_counts: counts } = state.overview.value;
  const total = Object.values(counts).reduce((sum, number) => sum + number, 0);
  const waiting = alarms.filter(waits);
  const unseen = (counts.unacknowledged ?? 0) + (counts.returned ?? 0);
  return card("Alarms", total > 0 && h("span.muted", `${whole(unseen)} of ${whole(total)} to acknowledge`),
    waiting.length > 1 && h("button.all", { disabled: state.overview.stale, onclick: () => acknowledgeEach(waiting) },
      `Acknowledge the ${waiting.length} shown`),
    total ? h("ul.alarms", alarms.map(row)) : h("p.muted", blind() ? "Not known while the page is not live." : "No alarms."),
    total > alarms.length && h("p.muted", `${whole(total - alarms.length)} more follow as these are dealt with.`),
  );
}

function row(alarm) {
  const button = (label, act, kind = "") =>
    h("button", { key: label, class: kind, disabled: state.overview.stale, onclick: () => act(alarm) }, label);
  return h("li.alarm", { key: alarm.id, class: alarm.state },
    h("div.line", alarmBadge(alarm), subject(alarm), h("time.muted", clock(alarm.since_ms / 1000))),
    h("p", sentence(alarm.reason)),
    h("div.line",
      h("p.standing", standing(alarm)),
      h("div.buttons",
        waits(alarm) && button("Acknowledge", acknowledge, "primary"),
        alarm.state === "shelved" ? button("Unshelve", unshelve) : alarm.active && button("Shelve", shelve),
        alarm.kind === "silent" && alarm.active && button("Retire", () => retire(alarm.subject)),
      ),
    ),
  );
}

function standing({ state: name, by, comment, shelved_until_ms }) {
  if (name === "unacknowledged") return h("strong", "New");
  if (name === "returned") return h("strong", "Over, unacknowledged");
  const what = name === "shelved" ? `Shelved until ${clock(shelved_until_ms / 1000)}` : "✓ Acknowledged";
  return [`${what} by ${by}`, comment && h("q", comment)];
}
