// Views describe elements with h, and patch brings the document into line. An
// element that stays keeps its identity, and so its focus and what was typed in
// it. Strings only ever become text nodes and attribute values.

/**
 * Attributes, and besides: `key`, which tells an element from its siblings;
 * `onEVENT` handlers; and `mounted`, called once it is in the document.
 * @typedef {Record<string, string | number | boolean | undefined | ((argument: any) => unknown)>} Props
 */
/** @typedef {{tag: string, props: Props, children: Child[]}} View */
/** @typedef {View | string | number | false | null | undefined} Leaf */
/** @typedef {Leaf | Child[]} Child */

/** @type {WeakMap<Node, {key: string, props: Props}>} */
const drawn = new WeakMap();
const svgTags = new Set(["svg", "g", "path", "rect", "text", "title"]);
// Control and direction characters could make a name read as another.
const unprintable = /[\0-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/g;

/**
 * @param {string} selector a tag and any classes, as in "p.note"
 * @param {Props} props
 * @param {Child[]} children
 * @returns {View}
 */
export function h(selector, props = {}, ...children) {
  const [tag, ...classes] = selector.split(".");
  return { tag, props: { ...props, class: [...classes, props.class].filter(Boolean).join(" ") || undefined }, children };
}

/** @param {Element} root @param {Child} view */
export function patch(root, view) {
  /** @type {HTMLElement[]} */
  const around = [];
  for (let e = document.activeElement; e; e = e.parentElement) {
    if (e instanceof HTMLElement) around.push(e);
  }
  /** @type {(() => unknown)[]} */
  const mounted = [];
  patchChildren(root, [view], mounted);
  // If what had the focus is gone, the nearest region around it takes over.
  if (around[0] && !around[0].isConnected) {
    around.find((e) => e.isConnected && e.hasAttribute("tabindex"))?.focus({ preventScroll: true });
  }
  for (const call of mounted) call();
}

/**
 * Without a key a child is known by its place, which absent siblings and lists
 * of any length do not shift.
 * @param {Child[]} children @param {string} path @param {Map<string, View | string>} into
 */
function flatten(children, path, into) {
  children.forEach((child, i) => {
    if (Array.isArray(child)) flatten(child, `${path}${i}/`, into);
    else if (typeof child === "string" || typeof child === "number") into.set(path + i, String(child));
    else if (child) into.set(`${path}${child.tag}${child.props.key === undefined ? i : `=${child.props.key}`}`, child);
  });
  return into;
}

/** @param {Element} parent @param {Child[]} children @param {(() => unknown)[]} mounted */
function patchChildren(parent, children, mounted) {
  const wanted = flatten(children, "", new Map());
  /** @type {Map<string, ChildNode>} */
  const kept = new Map();
  for (const node of [...parent.childNodes]) {
    const key = drawn.get(node)?.key;
    if (key !== undefined && wanted.has(key)) kept.set(key, node);
    else node.remove();
  }
  let next = parent.firstChild;
  for (const [key, view] of wanted) {
    const node = kept.get(key) ?? create(view, mounted);
    if (typeof view === "string") {
      const text = view.replace(unprintable, "\ufffd");
      if (node.nodeValue !== text) node.nodeValue = text;
    } else if (node instanceof Element) {
      patchProps(node, drawn.get(node)?.props ?? {}, view.props);
      patchChildren(node, view.children, mounted);
    }
    drawn.set(node, { key, props: typeof view === "string" ? {} : view.props });
    if (node === next) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/** @param {View | string} view @param {(() => unknown)[]} mounted */
function create(view, mounted) {
  if (typeof view === "string") return document.createTextNode("");
  const element = svgTags.has(view.tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", view.tag)
    : document.createElement(view.tag);
  const hook = view.props.mounted;
  if (typeof hook === "function") mounted.push(() => hook(element));
  return element;
}

/** @param {Element} element @param {Props} old @param {Props} props */
function patchProps(element, old, props) {
  for (const name in { ...old, ...props }) {
    const value = props[name];
    if (value === old[name] || name === "key" || name === "mounted") continue;
    if (name.startsWith("on")) Reflect.set(element, name, value ?? null);
    else if (value === undefined || value === false) element.removeAttribute(name);
    else element.setAttribute(name, value === true ? "" : String(value));
  }
}
