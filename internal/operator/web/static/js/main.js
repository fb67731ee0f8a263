// Starts the page, and follows the address bar.

import { patch } from "./dom.js";
import { refresh, signIn } from "./live.js";
import { drawWith, state } from "./state.js";
import { applyTheme } from "./theme.js";
import { takeTokenFromAddress, token } from "./token.js";
import { page, title } from "./views/page.js";

function follow() {
  const given = takeTokenFromAddress() || (state.connection === "signed-out" && token());
  const [view, call] = location.hash.slice(1).split("/");
  state.view = view || "overview";
  if (given) signIn(given);
  if (Number(call) !== state.opened?.id) state.opened = Number(call) > 0 ? { id: Number(call) } : null;
  refresh();
}

const root = /** @type {HTMLElement} */ (document.getElementById("app"));
drawWith(() => {
  document.title = title();
  patch(root, page());
});
addEventListener("hashchange", follow);
document.addEventListener("visibilitychange", refresh);
applyTheme();
follow();
