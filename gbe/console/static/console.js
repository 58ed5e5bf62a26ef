// What every page has: day and night colours, and small comforts. Every page also works without scripts.
"use strict";

const root = document.documentElement;

// A browser may refuse storage, and that must not stop anything else.
function storage(name) {
  try {
    return window[name] ?? {};
  } catch {
    return {};
  }
}
const kept = storage("localStorage");
const keptInTab = storage("sessionStorage");
if (kept.theme) root.dataset.theme = kept.theme;

function switchTheme() {
  const isNight = root.dataset.theme
    ? root.dataset.theme === "night"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  kept.theme = root.dataset.theme = isNight ? "day" : "night";
}

function withText(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

const idsIn = (text) => (text ?? "").split(" ").filter(Boolean);

// A table that is too wide must scroll by keyboard too, though it has no link.
function openScrollersToKeys() {
  for (const box of document.querySelectorAll(".scroll")) {
    if (box.scrollWidth > box.clientWidth) box.tabIndex = 0;
  }
}

document.addEventListener("DOMContentLoaded", () => {
  document.getElementById("theme")?.addEventListener("click", switchTheme);
  document.getElementById("print")?.addEventListener("click", () => print());
  // Paper cannot be unfolded.
  addEventListener("beforeprint", () => document.querySelectorAll("details.printed").forEach((fold) => (fold.open = true)));
  document.querySelector("[aria-invalid]")?.focus();
  for (const menu of document.querySelectorAll("form[data-at-once] select")) {
    menu.addEventListener("change", () => menu.form.requestSubmit());
  }
  new ResizeObserver(openScrollersToKeys).observe(document.body);
  document.addEventListener("gbe:refreshed", openScrollersToKeys);
});
