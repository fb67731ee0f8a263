// The pieces that the views share.

/** @import {Child, Props} from "../dom.js" */
/** @import {Tone} from "../state.js" */
/** @import {Call} from "../types.js" */
import { h } from "../dom.js";
import { words } from "../format.js";
import { state } from "../state.js";

/** @param {string} id @param {string} title @param {Child} aside @param {Child[]} body */
export const card = (id, title, aside, ...body) =>
  h("section.card", { id, key: id, tabindex: -1, "aria-labelledby": `${id}-title` },
    h("header", {}, h("h2", { id: `${id}-title` }, title), aside), body);

/** @param {Tone} tone @param {string} text */
export const badge = (tone, text) => h(`span.badge.${tone}`, {}, text);

/** @param {Child[]} text */
export const muted = (...text) => h("span.muted", {}, text);

/** @param {Child[]} text */
export const empty = (...text) => h("p.empty", {}, text);

/** @param {Tone} tone @param {Child} title @param {Child[]} body */
export const notice = (tone, title, ...body) => h(`div.notice.${tone}`, {}, h("strong", {}, title), body);

/** @param {string} name */
export const classTag = (name) => h("span.tag", { class: name }, name.toUpperCase());

/** @param {Call} call @returns {Tone} */
export function callTone(call) {
  if (call.state === "answered") return "good";
  if (call.state === "released" || call.state === "releasing") return call.answered || call.cause === 16 ? "plain" : "bad";
  return call.state === "suspended" || call.state === "announcement" ? "warn" : "info";
}

/** @param {Call} call */
export const callBadge = (call) => badge(callTone(call), words(call.state));

/**
 * A button that changes something at the node, which a read-only token cannot.
 * While its action is under way it stays enabled, so as to keep the focus.
 * @param {string} name of the action @param {string} label @param {Props} props
 */
export const actionButton = (name, label, props = {}) =>
  h("button", { type: "button", disabled: state.readOnly, "aria-busy": state.busy.has(name) && "true", ...props }, label);

/** @param {string} label @param {string} name @param {Props} props */
export const input = (label, name, props = {}) =>
  h("label.field", { key: name }, h("span", {}, label),
    h("input", { name, autocomplete: "off", autocapitalize: "off", spellcheck: "false", ...props }));

/** @param {string} label @param {string} name @param {string[][]} options values and their labels @param {string} chosen @param {Props} props */
export const select = (label, name, options, chosen = "", props = {}) =>
  h("label.field", { key: name }, h("span", {}, label),
    h("select", { name, ...props }, options.map(([value, text]) => h("option", { key: value, value, selected: value === chosen }, text))));

/** @param {HTMLFormElement} form */
export const valuesOf = (form) => Object.fromEntries([...new FormData(form)].map(([name, value]) => [name, String(value).trim()]));

/** @param {Props} props @param {(values: Record<string, string>, form: HTMLFormElement) => unknown} submit @param {Child[]} body */
export const form = (props, submit, ...body) =>
  h("form", {
    ...props,
    onsubmit: (/** @type {SubmitEvent} */ event) => {
      event.preventDefault();
      const element = /** @type {HTMLFormElement} */ (event.currentTarget);
      submit(valuesOf(element), element);
    },
  }, body);

/**
 * A table that scrolls sideways if it must. A heading that starts with ">" is of a column of numbers.
 * @template Row
 * @param {string} label @param {Row[]} rows @param {(row: Row) => string | number} key
 * @param {Record<string, (row: Row) => Child>} columns @param {string} none what to say without rows
 */
export function table(label, rows, key, columns, none) {
  if (!rows.length) return empty(none);
  const all = Object.entries(columns).map(([name, cell]) => ({ name: name.replace(/^>/, ""), cell, class: name[0] === ">" && "number" }));
  return h("div.scroll", { tabindex: 0, role: "group", "aria-label": label },
    h("table", {},
      h("thead", {}, h("tr", {}, all.map((c) => h("th", { scope: "col", class: c.class }, c.name)))),
      h("tbody", {}, rows.map((row) => h("tr", { key: key(row) }, all.map((c) => h("td", { class: c.class, "data-label": c.name }, c.cell(row))))))));
}

/** @param {[string, Child][]} pairs names and values; those without a value are left out */
export const facts = (pairs) =>
  h("dl.facts", {}, pairs.map(([name, value]) => (value || value === 0) && h("div", {}, h("dt", {}, name), h("dd", {}, value))));

/** @param {{class: string, share: number, title?: string}[]} parts shares of the whole, side by side @param {string} [label] */
export function bar(parts, label) {
  let x = 0;
  return h("svg.bar", label ? { role: "img", "aria-label": label } : { "aria-hidden": "true" }, parts.map((part) => {
    const width = part.share > 0 ? Math.max(100 * part.share, 0.5) : 0; // the least booking still shows
    x += width;
    return width > 0 && h("rect", { class: part.class, x: `${x - width}%`, width: `${width}%`, height: "100%" }, part.title && h("title", {}, part.title));
  }));
}

/** @param {Props} props @param {(returnValue: string) => unknown} closed @param {Child[]} body */
export const modal = (props, closed, ...body) =>
  h("dialog", {
    ...props,
    tabindex: -1,
    mounted: (/** @type {HTMLDialogElement} */ dialog) => dialog.showModal(),
    onclose: (/** @type {{target: HTMLDialogElement}} */ event) => closed(event.target.returnValue),
  }, body);
