// What the browser tests evaluate in the page. They find controls as a person
// does, by their names.

const tidy = (s) => s.replace(/\s+/g, " ").trim();
const all = (selector, root = document) => [...root.querySelectorAll(selector)];
const text = (selector) => tidy(all(selector).map((e) => e.innerText).join(" "));
const front = () => document.querySelector("dialog:modal") ?? document;
const controls = () => all("a, button, input, select, summary", front()).filter((e) => e.checkVisibility());
const nameOf = (e) => tidy(e.ariaLabel ?? e.labels?.[0]?.firstChild.textContent ?? e.innerText);

// A name that ends in … stands for any that starts so, and one after ^ for the last of that name.
const control = (name) =>
  name.startsWith("^")
    ? controls().findLast((e) => nameOf(e) === name.slice(1))
    : controls().find((e) => (name.endsWith("…") ? nameOf(e).startsWith(name.slice(0, -1)) : nameOf(e) === name));

function centre(e) {
  if (!e) return null;
  e.scrollIntoView({ block: "center" });
  const box = e.getBoundingClientRect();
  const at = [box.x + box.width / 2, box.y + box.height / 2];
  return e.contains(document.elementFromPoint(...at)) && at;
}

const listed = () => all("#calls tbody .link").map((e) => Number(e.textContent));

async function until(condition, limit) {
  for (const end = Date.now() + limit; Date.now() < end; await new Promise((next) => setTimeout(next, 40))) {
    const value = condition();
    if (value) return value;
  }
  throw new Error(`never true: ${condition} with ${JSON.stringify($)}; the page says: ${text("body").slice(0, 2500)}`);
}

// Relative luminance and contrast are those of WCAG 2.
function luminance(colour) {
  const scale = colour.startsWith("color(") ? 1 : 255;
  const [r, g, b] = colour.match(/[\d.]+/g).map((n) => n / scale).map((c) => (c <= 0.04045 ? c / 12.92 : ((c + 0.055) / 1.055) ** 2.4));
  return 0.2126 * r + 0.7152 * g + 0.0722 * b;
}

function contrast(e) {
  let behind = e;
  while (getComputedStyle(behind).backgroundColor === "rgba(0, 0, 0, 0)") behind = behind.parentElement;
  const pair = [luminance(getComputedStyle(e).color), luminance(getComputedStyle(behind).backgroundColor)];
  return (Math.max(...pair) + 0.05) / (Math.min(...pair) + 0.05);
}

function audit() {
  const hasText = (e) => [...e.childNodes].some((n) => n.nodeType === Node.TEXT_NODE && n.data.trim());
  const texts = all("#app *").filter((e) => e instanceof HTMLElement && e.checkVisibility() && hasText(e));
  const ids = all("[id]").map((e) => e.id);
  return [...new Set([
    ...controls().filter((e) => !nameOf(e)).map((e) => `no name: ${e.outerHTML}`),
    ...texts.filter((e) => contrast(e) < 4.5).map((e) => `contrast ${contrast(e).toFixed(2)}: ${e.textContent}`),
    ...texts.filter((e) => /undefined|NaN|\[object/.test(e.textContent)).map((e) => `not a value: ${e.textContent}`),
    ...all(".prose, button.small").filter((e) => e.getBoundingClientRect().right > innerWidth).map((e) => `off the screen: ${e.textContent}`),
    ...ids.filter((id, i) => ids.indexOf(id) !== i).map((id) => `two elements are ${id}`),
    ...all("html, dialog, .card").filter((e) => e.scrollWidth > e.clientWidth).map((e) => `too wide: ${e.tagName} ${e.id}`),
  ])];
}
