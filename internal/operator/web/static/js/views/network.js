// The node among its neighbours, and its signalling links.

/** @import {Link, Peer, Point} from "../types.js" */
/** @import {Tone} from "../state.js" */
import { h } from "../dom.js";
import { clock, count, plural, words } from "../format.js";
import { state } from "../state.js";
import { badge, card, empty, muted } from "./widgets.js";

/** @typedef {{code: number, name: string, tone: Tone, text: string, signallingOnly?: boolean}} Neighbour */

/** @param {Peer} peer @returns {Neighbour} */
function ofPeer(peer) {
  const is = (/** @type {Tone} */ tone, /** @type {string} */ text) => ({ code: peer.point_code, name: peer.name, tone, text });
  if (!peer.reachable) return is("bad", "unreachable");
  if (!peer.user_part) return is("bad", "no user part");
  if (!peer.available) return is("warn", "unavailable");
  if (peer.congestion || peer.traffic_percent < 100) return is("warn", "congested");
  return is("good", plural(peer.connections, "call"));
}

/** @param {Point} point @returns {Neighbour} */
const ofPoint = (point) => ({
  code: point.point_code,
  name: state.status?.names?.[point.point_code] ?? "SCCP node",
  tone: point.state !== "accessible" ? "bad" : point.congested ? "warn" : "good",
  text: point.congested ? "congested" : words(point.state),
  signallingOnly: true,
});

/** @param {Neighbour[]} side */
const boxes = (side) =>
  h("ul", {}, side.map((n) =>
    h("li", { key: n.code }, h(`div.node.${n.tone}`, {}, h("strong", {}, n.name), muted(`PC ${n.code}`), h("span.state", {}, n.text)))));

/** @param {Neighbour[]} side @param {number} far the x of their end */
const wires = (side, far) =>
  h("div.wires", {}, h("svg", { viewBox: "0 0 100 100", preserveAspectRatio: "none", "aria-hidden": "true" }, side.map((n, i) => {
    const y = (100 * (i + 0.5)) / side.length;
    return h(`path.${n.tone}`, { class: n.signallingOnly && "thin", d: `M${100 - far} 50C50 50 50 ${y} ${far} ${y}` });
  })));

function diagram() {
  const points = state.points.filter((point) => !state.peers.some((peer) => peer.point_code === point.point_code));
  const all = [...state.peers.map(ofPeer), ...points.map(ofPoint)];
  const left = all.slice(0, Math.floor(all.length / 2));
  const right = all.slice(left.length);
  return h("div.diagram", {},
    left.length > 0 && [boxes(left), wires(left, 0)],
    h("div.node.self", {}, h("strong", {}, state.status?.name), h("span", {}, `PC ${state.status?.point_code}`), h("span", {}, "this node")),
    right.length > 0 && [wires(right, 100), boxes(right)]);
}

/** @param {Link} link */
function linkRow(link) {
  const active = link.state === "active";
  return h("li", { key: link.name },
    h("strong", {}, link.name),
    badge(!active ? "bad" : link.congestion ? "warn" : "good", active && link.congestion ? "congested" : words(link.state)),
    h("span.counts", { title: [link.local, link.remote].filter(Boolean).join(" – ") },
      `${link.transport.toUpperCase()} · ${count(link.sent)} sent · ${count(link.received)} received`),
    link.last_down && h("p", {}, `Last went down: ${link.last_down}`, link.since && ` (${active ? "up again" : "down"} since ${clock(link.since)})`),
    link.trouble && h("p", {}, `It cannot carry calls: ${link.trouble}`),
    !active && link.last_fault && h("p", {}, `Not up because: ${link.last_fault}`));
}

export const networkCard = () =>
  card("network", "Peers and links", null, diagram(),
    state.links.length ? h("ul.links", { "aria-label": "Signalling links" }, state.links.map(linkRow)) : empty("There are no signalling links."));
