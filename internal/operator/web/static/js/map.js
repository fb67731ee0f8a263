// The map of a testbed's whole network, one trunk's cells, and one call followed across it.

/** @import {Reading} from "./state.js" */
/** @import {Exchange, Journey, TrafficReply, Way} from "./types.js" */
import { get, reasonOf } from "./api.js";
import { withPaths } from "./cellhistory.js";
import { h, patch } from "./dom.js";
import { clock, percent, plural } from "./format.js";
import { applyTheme } from "./theme.js";
import { keepToken, takeTokenFromAddress } from "./token.js";
import { ladderOf } from "./views/ladder.js";
import { pathCards } from "./views/paths.js";
import { badge, callBadge, card, empty, muted, notice, table } from "./views/widgets.js";

/** @type {Exchange[]} */
let network = [];
/** @type {Journey | undefined} */
let journey;
/** @type {{key: string, traffic?: TrafficReply, history: Map<string, Reading[]>} | undefined} the trunk that is plotted */
let picked;
let problem = "";

/** @param {Exchange} x */
const tone = (x) => (x.problem ? "bad" : x.alarms ? "warn" : "good");
/** @param {Exchange} x */
const summary = (x) => (x.problem ? "down" : x.role && x.role !== "active" ? x.role : x.alarms ? plural(x.alarms, "alarm") : plural(x.calls, "call"));
/** @param {string} process */
const pageOf = (process) => network.find((x) => x.process === process)?.page ?? "";

/** Each exchange once: a group is drawn as its active member. */
function exchanges() {
  const serving = (/** @type {Exchange} */ x) => !x.problem && (x.role ?? "active") === "active";
  const codes = [...new Set(network.map((x) => x.point_code))];
  return codes.map((code, i) => {
    const members = network.filter((x) => x.point_code === code);
    const angle = Math.PI * (1 + (2 * i) / codes.length);
    return { ...(members.find(serving) ?? members[0]), x: 240 + 180 * Math.cos(angle), y: 150 + 115 * Math.sin(angle) };
  });
}

/** A way without ports ranks below an idle one. @param {Way | undefined} way */
const load = (way) => (way?.capacity ? way.carried / way.capacity : -1);
/** @param {Way | undefined} way */
const carried = (way) => (way?.capacity ? `${percent(way.carried, way.capacity)} carried` : "no port");

function trunks() {
  const all = exchanges();
  return all.flatMap((a, i) => all.slice(i + 1).flatMap((b) => {
    const ways = [a.ways.find((w) => w.to === b.point_code), b.ways.find((w) => w.to === a.point_code)];
    const fullest = ways.toSorted((v, w) => (w?.used ?? -1) - (v?.used ?? -1))[0];
    const busiest = ways.toSorted((v, w) => load(w) - load(v))[0];
    const key = `${a.point_code}-${b.point_code}`;
    return fullest ? [{ key, name: `${a.name} – ${b.name}`, a, b, fullest, busiest, up: ways.every((w) => w?.up) }] : [];
  }));
}

const pickedTrunk = () => trunks().find((t) => t.key === picked?.key);

/** Picking the plotted trunk again puts its plots away. @param {string} key */
function pick(key) {
  picked = key === picked?.key ? undefined : { key, history: new Map() };
  patch(root, page());
  refresh();
}

function drawing() {
  return h("svg.map", { viewBox: "0 0 480 300", role: "img", "aria-label": "The exchanges and their trunks" },
    trunks().map(({ key, a, b, fullest, busiest, up }) => h(`g.trunk.${up ? "good" : "bad"}`, { onclick: () => pick(key) },
      h("path.halo", { d: `M${a.x} ${a.y}L${b.x} ${b.y}`, class: key === picked?.key && "picked" }),
      h("path", { d: `M${a.x} ${a.y}L${b.x} ${b.y}`, class: !fullest.limit && "thin" }),
      h("text", { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 - 6 },
        !up ? "down" : fullest.limit > 0 && `${percent(fullest.used, fullest.limit)} booked`),
      up && fullest.limit > 0 && h("text.carried", { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2 + 15 }, carried(busiest)))),
    exchanges().map((x) => h(`g.site.${tone(x)}`, { onclick: () => x.page && open(x.page, "_blank", "noopener") },
      h("rect", { x: x.x - 48, y: x.y - 24, width: 96, height: 48, rx: 8 }),
      h("text.name", { x: x.x, y: x.y - 3 }, x.name),
      h("text", { x: x.x, y: x.y + 13 }, summary(x)))));
}

const trunkButtons = () =>
  h("div.buttons.trunks", { role: "group", "aria-label": "The trunk to plot" }, trunks().map(({ key, name }) =>
    h("button.small", { key, type: "button", "aria-pressed": String(key === picked?.key), onclick: () => pick(key) }, name)));

/** The plots may begin below the window. @param {HTMLElement} cards */
const reveal = (cards) => cards.firstElementChild?.scrollIntoView({ block: "nearest" });

function plots() {
  const trunk = pickedTrunk();
  if (!picked || !trunk) return undefined;
  return h("section.stack", { id: "trunk", "aria-labelledby": "trunk-title" },
    h("h2", { id: "trunk-title" }, `Cells between ${trunk.a.name} and ${trunk.b.name}`),
    picked.traffic
      ? h("div.stack", { key: trunk.key, mounted: reveal }, pathCards(picked.traffic, picked.history))
      : empty("Measuring…"));
}

const list = () =>
  table("Exchanges", network, (x) => x.process, {
    Exchange: (x) => (x.page ? h("a", { href: x.page, target: "_blank", rel: "noopener" }, x.process) : x.process),
    "Point code": (x) => x.point_code,
    State: (x) => badge(tone(x), summary(x)),
  }, "None is running.");

function calls() {
  const all = network.flatMap((x) => x.newest.map((call) => ({ ...call, process: x.process })));
  return table("Calls", all.toSorted((a, b) => Date.parse(b.started ?? "") - Date.parse(a.started ?? "")).slice(0, 15), (c) => `${c.process}/${c.id}`, {
    Call: (c) => h("a", { href: `#${encodeURIComponent(c.process)}/${c.id}` }, `${c.process} ${c.id}`),
    Numbers: (c) => h("span.prose", {}, `${c.calling} → ${c.called}`),
    State: callBadge,
    ">Started": (c) => clock(c.started),
  }, "None has been placed. Open an exchange to place one.");
}

/** @param {Journey} j */
const followed = (j) =>
  card("journey", "The call, hop by hop", null,
    table("Hops", j.hops, (hop) => `${hop.process} ${hop.call.id}`, {
      At: (hop) => h("a", { href: `${pageOf(hop.process)}&view=calls/${hop.call.id}`, target: "_blank", rel: "noopener" }, `${hop.process}, call ${hop.call.id}`),
      State: (hop) => callBadge(hop.call),
      Why: (hop) => h("span.prose", {}, hop.call.reason),
    }, "No exchange remembers this call."),
    j.messages.length > 0 && ladderOf(j.messages, j.lanes));

const page = () => [
  h("header.top", {}, h("div.identity", {}, h("img", { src: "icon.svg", alt: "", width: 32, height: 32 }), h("h1", {}, "The network"))),
  h("main", {}, h("div.stack", {},
    problem && notice("bad", `No news from the testbed: ${problem}.`),
    h("div.halves", {},
      card("map", "Map", muted("choose an exchange to open it, or a trunk to plot it"),
        network.length ? [drawing(), trunkButtons(), list()] : empty("Connecting…")),
      card("newest", "Latest calls", muted("choose one to follow it"), calls())),
    plots(),
    journey && followed(journey))),
];

const root = /** @type {HTMLElement} */ (document.getElementById("app"));

async function readTrunk() {
  // Another may be picked before the answer comes.
  const asked = picked;
  const trunk = pickedTrunk();
  if (!asked || !trunk) return;
  asked.traffic = await get("trunk", { a: trunk.a.process, b: trunk.b.process });
  asked.history = withPaths(asked.history, asked.traffic?.paths ?? [], performance.now());
}

async function refresh() {
  const given = takeTokenFromAddress();
  if (given) keepToken(given);
  const [process, call] = location.hash.slice(1).split("/");
  try {
    const following = call ? get("journey", { process: decodeURIComponent(process), call }) : undefined;
    [network, journey] = await Promise.all([get("network"), following, readTrunk()]);
    problem = "";
  } catch (error) {
    problem = reasonOf(error);
  }
  patch(root, page());
}

async function keepFresh() {
  if (!document.hidden || !network.length) await refresh();
  setTimeout(keepFresh, 1000);
}

addEventListener("hashchange", refresh);
applyTheme();
keepFresh();
