// A message ladder. Each arrow opens to show its message decoded.

/** @import {Layer, Message} from "../types.js" */
import { h } from "../dom.js";
import { sentence } from "../format.js";
import { state } from "../state.js";
import { facts, muted, notice, table } from "./widgets.js";

/** @param {string} octets in hexadecimal */
const spaced = (octets) => octets.replace(/..(?=.)/g, "$& ");

/** @param {number} code */
const hex = (code) => `0x${code.toString(16).toUpperCase().padStart(2, "0")}`;

/** @param {string} name @param {Layer | undefined} l */
const layer = (name, l) => l && [h("h4", {}, `${name} ${l.type}`), facts(l.fields.map((f) => [f.name, f.value]))];

/** @param {Message} m */
function decoded(m) {
  const parameters = (m.bisup?.parameters ?? []).map((p, i) => ({ ...p, i }));
  return h("div.decoded", {},
    m.error && notice("bad", m.error),
    m.bisup && [
      h("h4", {}, sentence(m.bisup.title), muted(` ${hex(m.bisup.code)} · if unrecognised: ${m.bisup.instructions}`)),
      table("Parameters", parameters, (p) => p.i, {
        Parameter: (p) => [h("code", {}, hex(p.code)), " ", p.name],
        Value: (p) => [h("strong", {}, p.value), p.error && h("small.error", {}, p.error)],
        Octets: (p) => h("code", {}, spaced(p.octets)),
        "If unrecognised": (p) => h("small", {}, p.instructions),
      }, "It has no parameters."),
    ],
    layer("Q.2931", m.q2931),
    layer("SCCP", m.sccp),
    layer("TCAP", m.tcap),
    m.mtp && h("p.hint", {}, `MTP: OPC ${m.mtp.opc}, DPC ${m.mtp.dpc}, SI ${m.mtp.si}, SLS ${m.mtp.sls}`),
    m.octets && h("code", {}, spaced(m.octets)));
}

/**
 * @param {Message[]} messages
 * @param {string[]} upstream the signalling points to draw on the left of this one
 */
export function ladder(messages, upstream) {
  const far = (/** @type {Message} */ m) => (m.sent ? m.destination : m.source);
  const others = [...new Set(messages.map(far))].filter((name) => !upstream.includes(name));
  return ladderOf(messages, [...upstream, state.status?.name ?? "", ...others], upstream.length);
}

/** @param {Message[]} messages @param {string[]} lanes @param {number} self the lane to stand out */
export function ladderOf(messages, lanes, self = -1) {
  const x = (/** @type {number} */ lane) => (100 * (lane + 0.5)) / lanes.length;
  const rails = () => lanes.map((_, lane) => h("rect.rail", { x: `${x(lane)}%`, width: 1, height: "100%" }));
  const start = Date.parse(messages[0].time);
  /** @type {Map<string, number>} tells apart messages that are alike in all else */
  const seen = new Map();

  /** @param {Message} m */
  function rung(m) {
    const [from, to] = [lanes.indexOf(m.source), lanes.indexOf(m.destination)];
    const [type, ...rest] = m.summary.split(" ");
    const likeness = `${m.time} ${m.summary}`;
    seen.set(likeness, (seen.get(likeness) ?? 0) + 1);
    return h("details", { key: `${likeness} ${seen.get(likeness)}`, class: m.error ? "bad" : m.sent ? "sent" : "received" },
      h("summary", { "aria-label": `${m.source} to ${m.destination}: ${m.summary}` },
        h("span.time", { title: m.time }, `+${((Date.parse(m.time) - start) / 1000).toFixed(3)}`),
        h("div.arrow", {}, h("svg", { "aria-hidden": "true" }, rails(),
          h("rect", { x: `${x(Math.min(from, to))}%`, y: "50%", width: `${Math.abs(x(to) - x(from))}%`, height: 1.5 }),
          h("svg", { x: `${x(to)}%`, y: "50%" }, h("path", { d: to > from ? "M1 .75l-9-4.5v9z" : "M0 .75l9-4.5v9z" })))),
        h("span.label", {}, h("strong", { title: m.bisup?.title }, type), " ", muted(rest.join(" ") || m.bisup?.title))),
      decoded(m));
  }

  return h("div.ladder", {},
    h("div.lanes", { "aria-hidden": "true" }, h("span.time", {}, "seconds"),
      h("div", {}, lanes.map((name, lane) => h("span", { class: lane === self && "self", title: name }, name)))),
    messages.map(rung));
}
