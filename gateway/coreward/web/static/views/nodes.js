// The nodes, silent ones first.

import { retire } from "../actions.js";
import { h } from "../dom.js";
import { PAGE_ROWS, state } from "../state.js";
import { age, count, fixed } from "../words.js";
import { badge, card, pager, searchBox, table, trouble } from "./parts.js";

export function nodesView() {
  const fetched = state.nodes.value ?? [];
  const nodes = fetched.slice(0, PAGE_ROWS);
  return card("Nodes", searchBox("Find a node"),
    trouble(state.nodes),
    nodes.length ? table(["Node", "State", "Last frame", "Cells", "Wi-Fi", "Notes", ""], nodes.map(row)) :
      state.nodes.value && h("p.muted", state.search ? "No node matches." : "No node has reported."),
    pager(nodes.length, PAGE_ROWS, fetched.length > PAGE_ROWS),
  );
}

function row(node) {
  const [name, health] = [`${node.site}/${node.node}`, node.health ?? {}];
  const stale = state.nodes.stale || state.overview.stale;
  const unseen = stale ? "unknown" : node.silent ? "silent" : node.age_s == null ? "awaited" : null;
  const notes = [
    node.status === "offline" && "offline at the broker",
    health.dropped > 0 && `${count(health.dropped, "frame")} dropped`,
    node.time_estimated && "no clock, times estimated",
    health.version && `firmware ${health.version}`,
    health.reset_cause && `last start: ${health.reset_cause}`,
  ];
  return {
    key: name,
    values: [
      h("span.name", name),
      [unseen ? badge("unseen", unseen) : badge("normal", "reporting"), health.tripped && badge("critical", "tripped")],
      node.age_s == null ? "none yet" : `${age(node.age_s + (stale ? state.nodes.age_ms / 1000 : 0))} ago`,
      node.cells,
      health.rssi_dbm != null && `${fixed(health.rssi_dbm)} dBm`,
      notes.filter(Boolean).join("; "),
      node.silent && h("button", { disabled: stale, onclick: () => retire(name) }, "Retire"),
    ],
  };
}
