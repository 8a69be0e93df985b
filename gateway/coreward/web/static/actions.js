// What an operator does to alarms, cells and nodes. Each act is signed, and names the level that was seen.

import { field, openForm } from "./dialog.js";
import { h } from "./dom.js";
import { post } from "./gateway.js";
import { notify } from "./state.js";
import { recall, remember } from "./stored.js";
import { capital, count, sentence } from "./words.js";

const SHELVES_S = { "15 minutes": 900, "1 hour": 3600, "4 hours": 14400, "8 hours": 28800, "24 hours": 86400 };

function signed({ fields = [], commented = true, submit, ...form }) {
  const name = h("input", { name: "by", required: true, maxlength: 100, value: recall("name"), autocomplete: "name" });
  const comment = h("input", { name: "comment", maxlength: 1000, autocomplete: "off" });
  openForm({
    ...form,
    fields: [field("Your name", name), commented && field("Comment (optional)", comment), fields],
    submit: (values) => {
      remember("name", values.by);
      return submit(values);
    },
  });
}

const described = (alarm) => `${capital(alarm.level)}. ${sentence(alarm.reason)}`;

export function acknowledge(alarm) {
  signed({
    title: `Acknowledge ${alarm.subject}`,
    text: `${described(alarm)} If it worsens, it needs acknowledging again.`,
    verb: "Acknowledge",
    submit: (values) => post("alarms/acknowledge", { id: alarm.id, level: alarm.level, ...values }),
  });
}

export function acknowledgeEach(alarms) {
  const levels = Object.fromEntries(alarms.map((alarm) => [alarm.id, alarm.level]));
  signed({
    title: `Acknowledge ${count(alarms.length, "alarm")}`,
    text: "Only those that were shown when you pressed, and only if they have not worsened since.",
    verb: "Acknowledge",
    submit: async (values) => {
      const refused = Object.values((await post("alarms/acknowledge-each", { levels, ...values })).refused);
      if (refused.length) notify(`${count(refused.length, "alarm")} not acknowledged: ${refused[0]}.`, true);
    },
  });
}

export function shelve(alarm) {
  const spans = Object.entries(SHELVES_S).map(([label, value]) => h("option", { value }, label));
  signed({
    title: `Shelve ${alarm.subject}`,
    text: `${described(alarm)} It comes back when the time is up, or at once if it worsens.`,
    fields: [field("For", h("select", { name: "for_s" }, spans))],
    verb: "Shelve",
    submit: (values) =>
      post("alarms/shelve", { id: alarm.id, level: alarm.level, ...values, for_s: Number(values.for_s) }),
  });
}

export function unshelve(alarm) {
  signed({
    title: `Unshelve ${alarm.subject}`,
    text: described(alarm),
    commented: false,
    verb: "Unshelve",
    submit: (values) => post("alarms/unshelve", { id: alarm.id, ...values }),
  });
}

export function reset(name) {
  signed({
    title: `Reset ${name}`,
    text: "This ends its alarm before the all-clear. A cell that has cooled can heat again for hours, " +
      "so reset it only once it has been removed or replaced.",
    verb: "Reset",
    submit: (values) => post("cell/reset", { name, ...values }),
  });
}

export function retire(name) {
  signed({
    title: `Retire ${name}`,
    text: "Its cells leave the page and their alarms end. Retire only a node that has been taken out of service. " +
      "It returns if it reports again.",
    verb: "Retire",
    submit: (values) => post("nodes/retire", { name, ...values }),
  });
}
