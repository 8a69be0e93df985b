// The cell cut across, coloured by its estimated temperature. Hotter is always darker, so it reads in grey too.

import { h } from "../dom.js";
import { amount, degrees, fixed } from "../words.js";

const COOL_C = 20;
const RAMP = [[233, 241, 247], [253, 226, 154], [247, 163, 72], [220, 78, 42], [148, 22, 48], [58, 8, 40]];
const CRITICAL_AT = 4; // The ramp's fifth colour; the last is for beyond it.
const [CENTRE_X, CENTRE_Y, RADIUS] = [105, 104, 78];
const SCALE_STEPS = 40;

function colour(position) {
  const along = Math.min(Math.max(position, 0), RAMP.length - 1);
  const index = Math.min(Math.floor(along), RAMP.length - 2);
  const mixed = RAMP[index].map((from, channel) => from + (RAMP[index + 1][channel] - from) * (along - index));
  return `rgb(${mixed.map(Math.round).join(",")})`;
}

export function section(cell, { shape, depth_m, positions, temperatures_c }, old) {
  const known = Boolean(temperatures_c) && !old;
  const place = (value_c) => ((value_c - COOL_C) / (cell.critical_c - COOL_C)) * CRITICAL_AT;
  const layer = (kind, share, fill) => {
    const size = RADIUS * share;
    if (shape === "cylinder") return h(`circle.${kind}`, { cx: CENTRE_X, cy: CENTRE_Y, r: size, fill });
    return h(`rect.${kind}`, { x: CENTRE_X - 100, y: CENTRE_Y - size, width: 200, height: 2 * size, fill });
  };
  const edges = positions.map((position, index) => (position + (positions[index + 1] ?? 1)) / 2);
  const words = known ? `Core ${degrees(cell.core_c)}, surface ${degrees(cell.surface_c)}` : "No reading";
  return h("figure.section",
    h("svg", { viewBox: "0 0 210 228", role: "img", "aria-label": words },
      known && edges.map((edge, index) => layer("shell", edge, colour(place(temperatures_c[index])))).reverse(),
      layer(known ? "can" : "can.unknown", 1, "none"),
      known && h("text", { x: CENTRE_X, y: 17 }, "Surface ", h("tspan", degrees(cell.surface_c))),
      h("text", { x: CENTRE_X, y: CENTRE_Y + 5, class: known && (place(cell.core_c) > 2.9 ? "on-dark" : "on-light") },
        known ? ["Core ", h("tspan", degrees(cell.core_c))] : words),
      Array.from({ length: SCALE_STEPS }, (_, step) =>
        h("rect", { x: 25 + step * 4, y: 198, width: 4.5, height: 9, fill: colour((step / (SCALE_STEPS - 1)) * CRITICAL_AT) })),
      h("text.end", { x: 25, y: 223 }, degrees(COOL_C)),
      h("text.end", { x: 185, y: 223 }, `${fixed(cell.critical_c)}\u00a0°C`),
    ),
    h("figcaption.muted", `Estimate; ${amount(depth_m * 2000)} mm ${shape === "cylinder" ? "across" : "thick"}`),
  );
}
