// Surface and core over time, and the forecast as a band that runs to the critical line.
// Text is placed in percentages and lines are stretched, so the chart fits any box without being measured.

import { h } from "../dom.js";
import { change, now_s, state } from "../state.js";
import { degrees, fixed } from "../words.js";

const [DETAIL_S, FURTHEST_S] = [360, 1800];
const SPANS_S = [60, 120, 180, 240, 360, 600, 900, 1800, 3600, 7200, 10800];
const TICKS_S = [30, 60, 120, 300, 600, 1800, 3600];
const TICKS_K = [20, 50, 100, 200, 500];
const SIZE = 1000;

const atLeast = (steps, value) => steps.find((step) => step >= value) ?? steps.at(-1);
const multiples = (step, from, to) =>
  Array.from({ length: Math.floor(to / step) - Math.ceil(from / step) + 1 }, (_, i) => (Math.ceil(from / step) + i) * step);
const percent = (position) => `${(position / SIZE * 100).toFixed(2)}%`;

export function chart(cell, history, stale) {
  const long = state.longHistory;
  const old = stale || cell.health === "silent";
  const origin_s = stale ? now_s() : state.overview.value.time_s;
  const series = ["surface_c", "core_c"].map((name) => points(cell, history, name, origin_s, long));
  const ahead = !old && cell.eta_earliest_s > 0 && cell.core_c != null;

  const reach_s = ahead ? Math.min(atLeast(SPANS_S, (cell.eta_s ?? cell.eta_earliest_s) * 1.3), FURTHEST_S) : 0;
  const known_s = series.flat().filter(([, value_c]) => value_c != null).map(([time_s]) => -time_s);
  const past_s = atLeast(SPANS_S, Math.max(...known_s, reach_s / 5));
  const future_s = reach_s || past_s / 6;
  const values_c = series.flat().map(([, value_c]) => value_c).filter((value_c) => value_c != null);
  const [low_c, high_c] = [Math.min(0, ...values_c), Math.max(cell.critical_c * 1.12, Math.max(...values_c) * 1.06)];
  const x = (time_s) => ((time_s + past_s) / (past_s + future_s)) * SIZE;
  const y = (value_c) => ((high_c - value_c) / (high_c - low_c)) * SIZE;
  const at = (time_s, value_c) => `${x(time_s).toFixed(1)} ${y(value_c).toFixed(1)}`;
  const across = (kind, value_c) => h(`line.${kind}`, { x1: 0, x2: "100%", y1: percent(y(value_c)), y2: percent(y(value_c)) });

  const summary = `Surface ${degrees(cell.surface_c)} and core ${degrees(cell.core_c)}, against ${degrees(cell.critical_c)}`;
  return h("figure.chart",
    h("div.plot", h("svg", { role: "img", "aria-label": summary },
      multiples(atLeast(TICKS_K, (high_c - low_c) / 5), low_c, high_c).map((value_c) => [
        across("grid", value_c),
        h("text.scale", { x: "-0.5em", y: percent(y(value_c)), dy: "0.35em" }, fixed(value_c)),
      ]),
      multiples(atLeast(TICKS_S, (past_s + future_s) / 5), -past_s, future_s).map((time_s) =>
        h("text.time", { x: percent(x(time_s)), y: "100%", dy: "1.4em" }, offset(time_s))),
      h("line.now", { x1: percent(x(0)), x2: percent(x(0)), y1: 0, y2: "100%" }),
      h("svg.lines", { viewBox: `0 0 ${SIZE} ${SIZE}`, preserveAspectRatio: "none" },
        ahead && forecast(cell, at, future_s),
        h("path.surface", { d: line(series[0], at) }),
        h("path.core", { d: line(series[1], at) }),
      ),
      across("limit", cell.critical_c),
      h("text.limit", { x: "0.3em", y: percent(y(cell.critical_c)), dy: "-0.45em" }, `Critical ${degrees(cell.critical_c)}`),
      !old && ["surface", "core"].map((name, index) => {
        const [time_s, value_c] = series[index].at(-1) ?? [];
        return value_c != null && h(`circle.${name}`, { cx: percent(x(time_s)), cy: percent(y(value_c)), r: "0.3em" });
      }),
    )),
    h("figcaption", key("core", "Core"), key("surface", "Surface"), key("likely", "Forecast"),
      h("button", { onclick: () => change({ longHistory: !long }) }, long ? "Show 6 min" : "Show 3 h")),
  );
}

/** Pairs of seconds from now and °C. In the demo, the cells of earlier scenarios are left out. */
function points(cell, history, name, origin_s, long) {
  const from_s = Math.max(origin_s - (long ? SPANS_S.at(-1) : DETAIL_S), state.demo.value?.started_s ?? 0);
  // The history repeats a cell's last reading until it counts as silent, which would look like levelling off.
  const kept = (history?.time_s ?? []).map((time_s, index) => [time_s, history[name][index]]);
  const all = [...kept.filter(([time_s]) => time_s < cell.time_s), [cell.time_s, cell[name]]];
  return all.filter(([time_s]) => time_s >= from_s).map(([time_s, value_c]) => [Math.min(time_s - origin_s, 0), value_c]);
}

/** A gap in the readings is a gap in the line. */
function line(series, at) {
  const steps = series.map(([time_s, value_c], index) =>
    value_c == null ? "" : `${series[index - 1]?.[1] == null ? "M" : "L"}${at(time_s, value_c)}`);
  return steps.join("");
}

/** The gateway forecasts when, not by which path, so the edges are straight. With no latest time it stays open. */
function forecast(cell, at, future_s) {
  const hottest_c = Math.max(cell.core_c, cell.surface_c ?? -Infinity);
  const arrival = (time_s) => {
    if (time_s <= future_s) return at(time_s, cell.critical_c);
    return at(future_s, hottest_c + ((cell.critical_c - hottest_c) * future_s) / time_s);
  };
  const [start, latest_s] = [at(0, hottest_c), cell.eta_latest_s ?? Infinity];
  const corner = arrival(Math.min(Math.max(future_s, cell.eta_earliest_s), latest_s));
  return [
    h("path.forecast", { d: `M${start}L${arrival(cell.eta_earliest_s)}L${corner}L${arrival(latest_s)}Z` }),
    cell.eta_s != null && h("path.likely", { d: `M${start}L${arrival(cell.eta_s)}` }),
  ];
}

function offset(time_s) {
  const size_s = Math.abs(time_s);
  const words = size_s % 3600 === 0 ? `${size_s / 3600} h` : size_s % 60 === 0 ? `${size_s / 60} min` : `${size_s} s`;
  return time_s === 0 ? "now" : `${time_s < 0 ? "−" : "+"}${words}`;
}

function key(kind, label) {
  return h("span",
    h("svg.key", { viewBox: "0 0 30 12", "aria-hidden": "true" },
      kind === "likely" && h("path.forecast", { d: "M0 0H30V12H0Z" }), h(`path.${kind}`, { d: "M1 6H29" })),
    label);
}
