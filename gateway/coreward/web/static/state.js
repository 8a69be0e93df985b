// What the page knows, and how it asks for more. Views read `state`; `changed` has them drawn again.

import { get } from "./gateway.js";
import { recall } from "./stored.js";

export const PAGE_CELLS = 48;
export const PAGE_ROWS = 50;
const STALE_MS = 4000;

/** One thing that is asked for again and again, and knows how old its answer is. */
class Feed {
  value = null;
  error = null;
  #subject = null;
  #busy = false;
  #asked = -Infinity;
  #heard = null;

  constructor(path, every_ms = 0) {
    Object.assign(this, { path, every_ms });
  }

  /** By two clocks: one stops while the device sleeps, and the other can be set back. */
  get age_ms() {
    if (!this.#heard) return Infinity;
    return Math.max(performance.now() - this.#heard.steady, Date.now() - this.#heard.wall);
  }

  get stale() {
    return this.age_ms > STALE_MS + 2 * this.every_ms;
  }

  /** The last answer is dropped when the query changes, unless it is to `linger` until the next. */
  async refresh(query = {}, { linger = false, force = false } = {}) {
    const subject = JSON.stringify(query);
    if (subject !== this.#subject) {
      if (!linger) this.value = this.error = null;
    } else if (!force && (this.#busy || performance.now() - this.#asked < this.every_ms)) return;
    const asked = performance.now();
    [this.#subject, this.#busy, this.#asked] = [subject, true, asked];
    const outcome = await get(this.path, query).then((value) => ({ value }), (error) => ({ error }));
    if (asked !== this.#asked) return;
    this.#busy = false;
    this.error = outcome.error ?? null;
    if (!outcome.error) [this.value, this.#heard] = [outcome.value, { steady: performance.now(), wall: Date.now() }];
    changed();
  }
}

export const state = {
  overview: new Feed("overview"),
  cell: new Feed("cell"),
  cooling: new Feed("cooling"),
  events: new Feed("events", 1500),
  nodes: new Feed("nodes", 1500),
  demo: new Feed("demo"),
  firetest: new Feed("firetest"),
  view: "",
  cellName: "",
  search: "",
  skip: 0,
  /** For each page of the history that has been turned, the id that it starts before. */
  before: [],
  longHistory: false,
  night: recall("night") === "true",
  notice: null,
};

export const hasPanel = (name) => Boolean(state.overview.value?.panels.includes(name));
export const currentView = () => state.view || (hasPanel("firetest") ? "firetest" : "site");
export const link = (view, name) => (name ? `#${view}?${new URLSearchParams({ name })}` : `#${view}`);

/** Nothing on the page is current: the gateway does not answer, or says that it cannot assess. */
export const blind = () => state.overview.stale || Boolean(state.overview.value?.unhealthy);

/** The gateway's clock, run on from its last answer. For ages only, never for a forecast. */
export const now_s = () => state.overview.value.time_s + state.overview.age_ms / 1000;

export function changed() {
  window.dispatchEvent(new Event("statechange"));
}

/** A short message at the foot of the page. */
export function notify(text, failed = false) {
  const notice = (state.notice = { text, failed });
  if (!failed) setTimeout(() => state.notice === notice && dismiss(), 4000);
  changed();
}

export function dismiss() {
  state.notice = null;
  changed();
}

export function change(settings) {
  Object.assign(state, settings);
  refresh();
  changed();
}

/** Only what the present view shows is asked for. `force` is for after an action. */
export async function refresh(force = false) {
  const page = { skip: state.skip, containing: state.search };
  const cells = currentView() === "site" ? { most: PAGE_CELLS, ...page } : { most: 1 };
  const overview = state.overview.refresh(cells, { linger: true, force });
  if (!state.overview.value || state.overview.error) await overview;
  if (!state.overview.value || state.overview.error) return;

  const { worst, panels } = state.overview.value;
  const view = currentView();
  for (const panel of panels) state[panel].refresh({}, { force });
  if (view === "site" && worst && worst.level !== "normal") state.cell.refresh({ name: worst.cell }, { force });
  if (view === "cell") for (const feed of [state.cell, state.cooling]) feed.refresh({ name: state.cellName }, { force });
  if (view === "nodes") state.nodes.refresh({ most: PAGE_ROWS + 1, ...page }, { linger: true, force });
  if (view === "history") {
    const before = state.before.length ? { before: state.before.at(-1) } : {};
    state.events.refresh({ most: PAGE_ROWS + 1, ...before }, { linger: true, force });
  }
  await overview;
}
