// The form for a visitor who has no token.

import { h } from "../dom.js";
import { signIn, signOut } from "../live.js";
import { state } from "../state.js";
import { form, input, notice } from "./widgets.js";

/** @param {Record<string, string>} values */
function submit({ token }) {
  // Anything else cannot be put in a header.
  if (/^[!-~]+$/.test(token)) signIn(token);
  else signOut("That is not a token: it is one word, in ASCII.");
}

export const signInView = () =>
  h("main.signin", {},
    form({ class: "card" }, submit,
      h("img", { src: "icon.svg", alt: "", width: 44, height: 44 }),
      h("h1", {}, "Sign in to bexchange"),
      h("p", {}, "The token is in the file ", h("code", {}, "token"), " in the directory that the exchange's configuration names as ",
        h("code", {}, "data_dir"), ". The one in ", h("code", {}, "token-read-only"), " lets you look but not act."),
      input("Token", "token", { type: "password", required: true, mounted: (/** @type {HTMLElement} */ field) => field.focus() }),
      h("div", { role: "alert" }, state.problem && notice("bad", state.problem)),
      h("button.primary", {}, "Sign in"),
      h("p.hint", {}, h("code", {}, "bexchange testbed up"), " prints addresses that open already signed in.")));
