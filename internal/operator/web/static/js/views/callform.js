// The form that places a call, or explains where it would go.

/** @import {CallReply} from "../types.js" */
import { get, send } from "../api.js";
import { h } from "../dom.js";
import { redraw, state } from "../state.js";
import { attempt, outcome, patience } from "./outcome.js";
import { actionButton, card, empty, form, input, muted, select, valuesOf } from "./widgets.js";

/** The rates that each class has besides its peak, as name, label and first value. @type {Record<string, {title: string, rates: string[][]}>} */
const classes = {
  dbr: { title: "DBR, constant", rates: [] },
  sbr: { title: "SBR, variable", rates: [["scr", "Sustainable (SCR)", "500"], ["mbs", "Burst, cells (MBS)", "100"]] },
  abr: { title: "ABR, available", rates: [["mcr", "Minimum (MCR)", "100"], ["icr", "Initial (ICR)", ""]] },
  abt: { title: "ABT, block transfer", rates: [["scr", "Sustainable (SCR)", "500"], ["rm", "RM cell rate", "10"]] },
  ubr: { title: "UBR, best effort", rates: [] },
};

/** What follows a # may be a PIN. @param {string} dialled */
const withoutSecret = (dialled) => dialled.split("#")[0];

/** @param {Record<string, string>} values @param {HTMLFormElement} element */
function place(values, element) {
  const to = /** @type {HTMLInputElement} */ (element.elements.namedItem("to"));
  to.value = withoutSecret(to.value);
  attempt("call", async () => {
    /** @type {CallReply} */
    const reply = await send("POST", "calls", { ...values, timeout: patience });
    // A call that never left has no messages to say why, so a dry run does.
    const stayed = reply.cause && !reply.session && !reply.outgoing;
    const explanation = stayed ? await get("explain", values).catch(() => undefined) : undefined;
    return { reply, explanation: explanation?.cause === reply.cause ? explanation : undefined };
  });
}

/** @param {{target: HTMLButtonElement}} event */
function explain({ target }) {
  if (!target.form?.reportValidity()) return;
  const values = valuesOf(target.form);
  attempt("explain", async () => ({ explanation: await get("explain", { ...values, to: withoutSecret(values.to) }) }));
}

function destinations() {
  const routes = state.routes.filter((r) => !r.aesa && !r.transit).map((r) => `${r.prefix ? `${r.prefix}…` : "any number"} via ${r.via.join(" or ")}`);
  return routes.length > 0 && `Routes: ${routes.slice(0, 4).join(", ")}${routes.length > 4 ? " and more" : ""}. `;
}

/** A number shaped like this exchange's own, that its first route would take. */
function example() {
  const prefix = state.routes.find((route) => route.prefix)?.prefix ?? "";
  return `such as ${prefix}${state.lines[0].number.slice(prefix.length)}`;
}

export function callForm() {
  if (!state.lines.length) return card("place", "Place a call", null, empty("This exchange has no lines to call from."));
  const { rates } = classes[state.callClass];
  const choose = (/** @type {{target: HTMLSelectElement}} */ event) => ((state.callClass = event.target.value), redraw());
  return card("place", "Place a call", state.readOnly && muted("the token is read-only"),
    form({ class: "fields" }, place,
      select("From line", "from", state.lines.map((line) => [line.number, line.number])),
      input("To number", "to", { required: true, placeholder: example(), inputmode: "tel", "aria-describedby": "place-hint" }),
      select("Class", "class", Object.entries(classes).map(([name, c]) => [name, c.title]), state.callClass, { onchange: choose }),
      input("Peak rate (PCR)", "pcr", { value: "1000", "aria-describedby": "place-hint" }),
      rates.map(([name, label, value]) => input(label, name, { value })),
      h("p.hint.wide", { id: "place-hint" }, destinations(), "Rates are cells/s, or as in 2Mbit/s; 800:200 is forward and backward."),
      h("details.wide", {}, h("summary", {}, "Negotiation and priority"),
        h("div.fields", {},
          input("Least PCR", "min_pcr"),
          input("Or alternative PCR", "alt_pcr"),
          rates.some(([name]) => name === "scr") && [input("Least SCR", "min_scr"), input("Or alternative SCR", "alt_scr")],
          rates.some(([name]) => name === "mcr") && input("Least MCR", "min_mcr"),
          select("Caller's category", "category", [["", "ordinary"], ["priority", "priority"], ["operator", "operator"], ["test", "test call"]]))),
      h("div.buttons.wide", {},
        actionButton("call", "Call", { type: "submit", class: "primary" }),
        h("button", { type: "button", onclick: explain, title: "A dry run: which route and VPC, and why not the others" }, "Explain"))),
    outcome());
}
