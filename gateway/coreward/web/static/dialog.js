// A form over the page. Refreshes never touch it, so nothing typed is lost.

import { h, patch } from "./dom.js";
import { refresh } from "./state.js";
import { capital } from "./words.js";

const dialog = document.getElementById("dialog");

export const field = (label, control) => h("label.field", h("span", label), control);

/** `submit` gets the fields' values. If it throws, the form stays open and shows why. */
export function openForm({ title, text, fields = [], verb, submit }) {
  const draw = (error = "", busy = false) => {
    const close = h("button", { type: "button", onclick: () => dialog.close() }, "Cancel");
    const confirm = h("button.primary", { "aria-disabled": String(busy), autofocus: !fields.length }, verb);
    patch(dialog, h("form", { onsubmit: busy ? (event) => event.preventDefault() : send },
      h("h2", { id: "dialog-title" }, title),
      text && h("p.muted", text),
      fields,
      error && h("p.error", { role: "alert" }, `${capital(error)}.`),
      h("div.buttons", close, confirm),
    ));
  };
  async function send(event) {
    event.preventDefault();
    const form = event.target;
    draw("", true);
    try {
      await submit(Object.fromEntries(new FormData(form)));
      if (form.isConnected) dialog.close();
    } catch (error) {
      if (form.isConnected) draw(error.message);
    }
    refresh(true);
  }
  dialog.replaceChildren();
  draw();
  dialog.showModal();
}
