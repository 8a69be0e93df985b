// What surrounds every view: the header, and the banners for whatever makes the view untrustworthy.

import { h } from "../dom.js";
import { hasToken, setToken } from "../gateway.js";
import { soundState, toggleSound } from "../sound.js";
import { blind, change, currentView, dismiss, hasPanel, link, state } from "../state.js";
import { remember } from "../stored.js";
import { age, capital, clock, count, healthWords, whole } from "../words.js";
import { icon } from "./parts.js";

const SOUND = { on: "Sound on", off: "Sound off", blocked: "Tap to allow sound" };

/** For the tab's title and for screen readers. */
export function headline() {
  const site = state.overview.value;
  if (!site || blind()) return "No live data";
  if (!site.worst) return "No cells";
  if (site.worst.level !== "normal") return `${capital(site.worst.level)}: ${site.worst.cell}`;
  if (site.worst.health !== "ok") return `${capital(healthWords(site.worst.health))}: ${site.worst.cell}`;
  return site.loudest || Object.keys(site.faults).length ? "Needs attention" : "No alarm";
}

export function header(locked) {
  const site = !locked && state.overview.value;
  const simulated = hasPanel("demo") || state.firetest.value?.simulated;
  return h("header",
    h("div.brand",
      h("img", { src: "static/icon.svg", alt: "" }), h("h1", "Coreward"),
      site && !hasPanel("demo") && h("span.gateway", site.name),
      simulated && h("span.simulated", "Simulated"),
    ),
    site && navigation(),
    site && h("span.pulse", { class: blind() && "lost" }, blind() ? "Not live" : `Live ${clock(site.time_s)}`),
    h("div.settings",
      site && h("button", { class: soundState(), onclick: toggleSound }, SOUND[soundState()]),
      h("button", { onclick: toggleNight }, state.night ? "Day" : "Night"),
      site && hasToken() && h("button", { onclick: signOut }, "Sign out"),
    ),
  );
}

function navigation() {
  const tabs = { ...(hasPanel("firetest") && { firetest: "Fire test" }), site: "Site", nodes: "Nodes", history: "History" };
  return h("nav", Object.entries(tabs).map(([view, label]) =>
    h("a", { key: view, href: link(view), "aria-current": view === currentView() && "page" }, label)));
}

function toggleNight() {
  remember("night", !state.night);
  change({ night: !state.night });
}

function signOut() {
  setToken("");
  location.reload();
}

const banner = (key, tone, title, ...text) =>
  h("div.banner", { key, class: `${tone} ${key}` }, icon(tone), h("p", h("strong", title), " ", text));

export function banners() {
  const { value: site, stale, age_ms, error } = state.overview;
  if (!site) return error && banner("lost", "unseen", "No connection.", `${capital(error.message)}. Trying again.`);
  if (stale) {
    return banner("lost", "unseen", `Connection lost ${age(age_ms / 1000)} ago.`,
      `Everything below is from ${clock(site.time_s)}, and cells may have worsened since. Trying again.`);
  }
  const { count: silent, first } = site.silent_nodes;
  const faults = Object.entries(site.faults).filter(([, words]) => words !== site.unhealthy);
  const prompt = state.firetest.value?.prompt;
  return [
    site.unhealthy && banner("lost", "unseen", "No readings are being assessed.", `${capital(site.unhealthy)}.`),
    prompt?.urgent && currentView() !== "firetest" &&
      banner("prompt", "critical", prompt.text, h("a", { href: link("firetest") }, "Fire test")),
    elsewhere(site),
    faults.map(([part, words]) => banner("fault", "warning", `Gateway fault, ${part}:`, `${words}.`)),
    silent > 0 && banner("silent", "unseen", `${count(silent, "node")} silent:`,
      first.join(", "), silent > first.length && ` and ${whole(silent - first.length)} more`, ". ",
      currentView() !== "nodes" && h("a", { href: link("nodes") }, "See nodes")),
  ];
}

/** On a view that does not show the worst cell, its alarm still does. */
function elsewhere({ worst }) {
  const view = currentView();
  if (!worst || worst.level === "normal" || view === "site") return null;
  if (view === "cell" && state.cellName === worst.cell) return null;
  return banner("elsewhere", worst.level, `${capital(worst.level)}:`,
    h("a", { href: link("cell", worst.cell) }, worst.cell), h("span.why", `, ${worst.reason}.`));
}

export function notice() {
  if (!state.notice) return null;
  const { text, failed } = state.notice;
  return h("div.notice", { role: failed ? "alert" : "status", class: failed && "failed" },
    h("span", text), failed && h("button", { onclick: dismiss }, "Dismiss"));
}
