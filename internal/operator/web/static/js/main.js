// Starts the page, and follows the address bar.

import { patch } from "./dom.js";
import { refresh, signIn } from "./live.js";
import { drawWith, state } from "./state.js";
import { applyTheme } from "./theme.js";
import { takeTokenFromAddress, token } from "./token.js";
import { page, title } from "./views/page.js";

function follow() {
  const given = takeTokenFromAddress() || (state.connection === "signed-out" && token());
  state.view = location.hash.slice(1) || "overview";
  if (given) signIn(given);
  else refresh();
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
