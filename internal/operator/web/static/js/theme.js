// Light or dark: the system's choice, unless the operator has made the other.

const key = "bexchange.theme";
const systemDark = matchMedia("(prefers-color-scheme: dark)");
const system = () => (systemDark.matches ? "dark" : "light");

export const otherTheme = () => ((localStorage.getItem(key) ?? system()) === "dark" ? "light" : "dark");

export function applyTheme() {
  document.documentElement.dataset.theme = localStorage.getItem(key) ?? "";
}

export function switchTheme() {
  if (otherTheme() === system()) localStorage.removeItem(key);
  else localStorage.setItem(key, otherTheme());
  applyTheme();
}
