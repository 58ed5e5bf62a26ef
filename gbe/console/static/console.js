// Day and night colours, and pages that refresh themselves. Every page also works without this.
"use strict";

const root = document.documentElement;
// A browser may refuse storage, and that must not stop the refreshing.
let kept = {};
try {
  kept = localStorage ?? kept;
} catch {}
if (kept.theme) root.dataset.theme = kept.theme;

function switchTheme() {
  const isNight = root.dataset.theme
    ? root.dataset.theme === "night"
    : matchMedia("(prefers-color-scheme: dark)").matches;
  kept.theme = root.dataset.theme = isNight ? "day" : "night";
  document.dispatchEvent(new Event("gbe:theme"));
}

// What else a refresh must bring before the page counts as fresh. The map adds itself.
const alsoRefreshed = [];

async function fetchFresh(address) {
  const answer = await fetch(address, { redirect: "manual", signal: AbortSignal.timeout(20_000) });
  if (answer.type === "opaqueredirect") throw new Error("You are signed out. Reload to sign in.");
  if (answer.status === 503) throw new Error("The database does not answer.");
  if (!answer.ok) throw new Error("The console cannot show this page.");
  return answer;
}

// What is being filled in must stay as it is, with all that the user saw beside it.
function isBeingFilledIn(part) {
  const fields = [...part.querySelectorAll("textarea")];
  return fields.some((field) => field === document.activeElement || field.value !== "");
}

function replaceLiveParts(fresh) {
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    if (!next || next.isEqualNode(part) || isBeingFilledIn(part)) continue;
    // Keyboard focus and sideways scrolling outlast the refresh.
    const focused = part.contains(document.activeElement) && document.activeElement.getAttribute("href");
    const scrolled = [...part.querySelectorAll(".scroll")].map((box) => box.scrollLeft);
    part.replaceWith(next);
    next.querySelectorAll(".scroll").forEach((box, place) => (box.scrollLeft = scrolled[place] ?? 0));
    if (focused) next.querySelector(`[href="${CSS.escape(focused)}"]`)?.focus({ preventScroll: true });
  }
}

function keepFresh(intervalMs) {
  const banner = document.getElementById("stale");
  let title = document.title;
  let freshAt = Date.now();
  let cause = "";
  let busy = false;

  function judge() {
    // Age counts as well as failure: a request may hang, or the computer may have slept.
    const isStale = Boolean(cause) || Date.now() - freshAt > 2 * intervalMs + 10_000 + 60_000 * document.hidden;
    const asOf = document.getElementById("as-of").textContent;
    const warning = `This page is stale. ${cause || "The console does not answer."} ${asOf}.`;
    if (banner.textContent !== warning) banner.textContent = warning;
    banner.hidden = !isStale;
    document.body.classList.toggle("is-stale", isStale);
    document.title = isStale ? `STALE · ${title}` : title;
  }

  async function refresh() {
    if (busy) return;
    busy = true;
    try {
      const [answer] = await Promise.all([fetchFresh(location.href), ...alsoRefreshed.map((load) => load())]);
      const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
      replaceLiveParts(fresh);
      [title, freshAt, cause] = [fresh.title, Date.now(), ""];
    } catch (error) {
      cause = error.constructor === Error ? error.message : "The console does not answer.";
    }
    busy = false;
    judge();
  }

  setInterval(refresh, intervalMs);
  setInterval(judge, 1000);
  document.addEventListener("visibilitychange", () => document.hidden || refresh());
}

document.addEventListener("DOMContentLoaded", () => {
  document.getElementById("theme")?.addEventListener("click", switchTheme);
  document.getElementById("print")?.addEventListener("click", () => print());
  document.querySelector("[aria-invalid]")?.focus();
  for (const menu of document.querySelectorAll("form[data-at-once] select")) {
    menu.addEventListener("change", () => menu.form.requestSubmit());
  }
  if (document.body.dataset.refreshS) keepFresh(document.body.dataset.refreshS * 1000);
});
