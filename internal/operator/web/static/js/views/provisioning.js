// The settings in force, and a form that changes them. Its fields come from the API's
// own description, and so are the keys of the file.

/** @import {Reloaded} from "../types.js" */
/** @import {Note} from "../state.js" */
import { act, ask } from "../actions.js";
import { send } from "../api.js";
import { h } from "../dom.js";
import { sentence, words } from "../format.js";
import { redraw, state } from "../state.js";
import { actionButton, card, form, input, muted, notice, select } from "./widgets.js";

/** The parts of each thing's address. @type {Record<string, string[]>} */
const things = { line: ["number"], route: ["prefix"], vpc: ["peer", "vpci"], peer: ["name"], link: ["name"], port: ["name"] };
/** @type {Record<string, "POST" | "PATCH" | "DELETE">} */
const methods = { add: "POST", set: "PATCH", remove: "DELETE" };
/** The keys that are shown without asking for more. */
const common = ["answer", "port", "uni", "vci", "keep", "via", "capacity", "point_code", "links", "transport", "listen", "connect", "local", "remote"];

/** @param {string} thing @returns {[string, {description: string}][]} */
function keysOf(thing) {
  const route = state.description?.paths[`/api/v1/config/${thing}s/${things[thing].map((part) => `{${part}}`).join("/")}`];
  return Object.entries(route?.post.requestBody.content["application/json"].schema.properties ?? {});
}

/** @param {Reloaded} r @returns {Note} */
const told = (r) => ({ tone: r.warnings.length ? "warn" : "good", text: [r.message, ...(r.changes ?? []), ...r.warnings].map(sentence).join(". ") });
/** @param {Note} note */
const keep = (note) => void (state.editing.note = note);

/** @param {Record<string, string>} values */
async function change({ verb, thing, ...values }) {
  const names = things[thing].map((part) => values[part]);
  if (verb === "remove" && !(await ask(`Remove ${thing} ${names.join(" ")}?`, "It is taken out of the file too.", "Remove"))) return;
  const options = Object.fromEntries(Object.entries(values).filter(([key]) => !things[thing].includes(key)));
  act("change", async () => told(await send(methods[verb], `config/${thing}s/${names.map(encodeURIComponent).join("/")}`, options)), keep);
}

function changeForm() {
  const { editing } = state;
  const choose = (/** @type {"verb" | "thing"} */ name) => ({ onchange: (/** @type {{target: HTMLSelectElement}} */ event) => ((editing[name] = event.target.value), redraw()) });
  const keys = editing.verb === "remove" ? [] : keysOf(editing.thing);
  const fields = (/** @type {boolean} */ usual) => keys.filter(([key]) => common.includes(key) === usual)
    .toSorted(([a], [b]) => common.indexOf(a) - common.indexOf(b))
    .map(([key, { description }]) => input(sentence(words(key)), key, { title: description }));
  return card("change", "Change", state.readOnly && muted("the token is read-only"),
    form({ class: "fields" }, change,
      select("Action", "verb", Object.keys(methods).map((verb) => [verb, verb]), editing.verb, choose("verb")),
      select("What", "thing", Object.keys(things).map((thing) => [thing, thing]), editing.thing, choose("thing")),
      things[editing.thing].map((part) => input(sentence(words(part)), part, { required: true })),
      fields(true),
      fields(false).length > 0 && h("details.wide", {}, h("summary", {}, "More keys"), h("div.fields", {}, fields(false))),
      h("p.hint.wide", {}, "A field that is left empty stays as it is. The word default takes a key out."),
      h("div.buttons.wide", {}, actionButton("change", "Apply", { type: "submit", class: "primary" }))),
    h("div.outcome", { role: "status" }, editing.note && notice(editing.note.tone, editing.note.text)));
}

/** @param {string} label @param {boolean} dry */
const reloadButton = (label, dry) =>
  actionButton("reload", label, { class: "small", onclick: () => void act("reload", async () => told(await send("POST", "reload", { dry_run: dry })), keep) });

export const provisioningView = () =>
  h("div.columns", {},
    h("div.stack.side", {}, changeForm()),
    card("settings", "Settings in force", h("div.buttons", {}, reloadButton("Check the file", true), reloadButton("Reload the file", false)),
      h("p.hint", {}, state.settings?.file),
      h("pre", {}, h("code", {}, state.settings?.yaml.slice(0, 200_000)))));
