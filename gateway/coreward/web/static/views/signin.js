import { field } from "../dialog.js";
import { h } from "../dom.js";
import { hasToken, setToken } from "../gateway.js";
import { refresh } from "../state.js";
import { card } from "./parts.js";

let checking = false;

async function signIn(event) {
  event.preventDefault();
  const { token, keep } = event.target.elements;
  setToken(token.value.trim(), keep.checked);
  checking = true;
  await refresh(true);
  checking = false;
}

export function signInView() {
  return h("div.narrow", card("Sign in", null,
    h("form", { onsubmit: signIn },
      h("p.muted", "Nothing is shown or sounded here until you give this gateway’s token."),
      field("Token", h("input", { name: "token", type: "password", required: true, autocomplete: "current-password" })),
      h("label.check", h("input", { name: "keep", type: "checkbox" }), "Stay signed in on this device"),
      hasToken() && !checking && h("p.error", { role: "alert" }, "That token was not accepted."),
      h("div.buttons", h("button.primary", "Sign in")),
    ),
  ));
}
