// Keeps a page current, and says so when it cannot. A page that is not live refreshes only its frame,
// which on an aid's tabs includes the aid's state.
//
// After each refresh the document gets "gbe:refreshed", with the fresh page as its detail.
// Each second it gets "gbe:judged", whose detail is whether the console has stayed out of reach.
"use strict";

// What else a refresh must bring before the page counts as fresh. The map adds itself.
const alsoRefreshed = [];
// Resolves when a refresh that began after the call is over.
let refreshNow;

class Refusal extends Error {}

async function ask(address, options = {}) {
  const answer = await fetch(address, { redirect: "manual", signal: AbortSignal.timeout(20_000), ...options });
  if (answer.type === "opaqueredirect") throw new Refusal("You are signed out. Reload to sign in.");
  return answer;
}

async function fetchFresh(address) {
  const answer = await ask(address);
  if (answer.status === 503) throw new Refusal("The database does not answer.");
  if (!answer.ok) throw new Refusal("The console cannot show this page.");
  return answer;
}

const causeOf = (error) => (error instanceof Refusal ? error.message : "The console does not answer.");
const pageOf = async (answer) => new DOMParser().parseFromString(await answer.text(), "text/html");

// Each part as the console sent it, before a script or the user changed it.
const asSent = new WeakMap();

// Keyboard focus, sideways scrolling and opened folds that have an id outlast it.
function replacePart(part, fresh) {
  if ((asSent.get(part) ?? part.outerHTML) === fresh.outerHTML) return;
  const next = document.importNode(fresh, true);
  asSent.set(next, fresh.outerHTML);
  const within = (top, selector) => [top, ...top.querySelectorAll("*")].filter((one) => one.matches(selector));
  const stops = (top) => within(top, "a, button, input, select, textarea, summary, .scroll");
  const likeness = (one) => ["id", "href", "name", "value"].map((name) => one.getAttribute(name)).join() + one.tagName;
  const focused = part.contains(document.activeElement) && document.activeElement;
  const alike = (top) => stops(top).filter((one) => likeness(one) === likeness(focused));
  const place = focused && alike(part).indexOf(focused);
  const scrolled = within(part, ".scroll").map((box) => [box.scrollLeft, box.hasAttribute("tabindex")]);
  const opened = new Set(within(part, "details[id][open]").map((fold) => fold.id));
  for (const fold of within(next, "details[id]")) fold.open ||= opened.has(fold.id);
  part.replaceWith(next);
  within(next, ".scroll").forEach((box, index) => {
    box.scrollLeft = scrolled[index]?.[0] ?? 0;
    if (scrolled[index]?.[1]) box.tabIndex = 0;
  });
  if (focused) (alike(next)[place] ?? alike(next)[0])?.focus({ preventScroll: true });
}

// What is being filled in must stay as it is, with all that the user saw beside it.
function isBeingFilledIn(part) {
  return [...part.querySelectorAll("textarea")].some((field) => field === document.activeElement || field.value);
}

function takeIn(fresh) {
  // The forms keep the key that this page was drawn with, so that a second tap after a refresh is still a repeat.
  const once = document.querySelector("[name=once]")?.value;
  if (once) for (const field of fresh.querySelectorAll("[name=once]")) field.setAttribute("value", once);
  for (const part of document.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    if (next && !isBeingFilledIn(part)) replacePart(part, next);
  }
  // After a new sign-in in another tab, the forms here need its token.
  const token = fresh.querySelector("[name=csrf]").value;
  for (const field of document.querySelectorAll("[name=csrf]")) field.value = token;
  document.dispatchEvent(new CustomEvent("gbe:refreshed", { detail: fresh }));
}

function keepFresh({ refreshS, frame, watchH }) {
  const [intervalMs, openedAt] = [refreshS * 1000, Date.now()];
  const banner = document.getElementById("stale");
  const titleLead = () => document.getElementById("daemon").dataset.title;
  const ownTitle = document.title.slice(titleLead().length);
  let [freshAt, cause, failures, waiting, queue] = [openedAt, "", 0, 0, Promise.resolve()];

  function judge() {
    // Age counts as well as failure: a request may hang, or the computer may have slept.
    const isOverdue = Date.now() - freshAt > 2 * intervalMs + 10_000 + 60_000 * document.hidden;
    const isStale = Boolean(cause) || isOverdue;
    const asOf = document.getElementById("as-of").textContent;
    const warning = `This page is stale. ${cause || causeOf()} ${asOf}.`;
    if (banner.textContent !== warning) banner.textContent = warning;
    banner.hidden = !isStale;
    document.body.classList.toggle(frame ? "has-stale-parts" : "is-stale", isStale);
    document.title = `${isStale ? "STALE · " : ""}${titleLead()}${ownTitle}`;
    // One lost request is not worth a sound.
    document.dispatchEvent(new CustomEvent("gbe:judged", { detail: failures > 1 }));
  }

  async function refresh() {
    try {
      // Or a forgotten form would keep its sign-in alive for good.
      if (Date.now() - openedAt > watchH * 3_600_000) throw new Refusal("It has been open too long. Reload it.");
      const [answer] = await Promise.all([fetchFresh(frame ?? location.href), ...alsoRefreshed.map((load) => load())]);
      takeIn(await pageOf(answer));
      [freshAt, cause, failures] = [Date.now(), "", 0];
    } catch (error) {
      [cause, failures] = [causeOf(error), failures + 1];
    }
    waiting--;
    judge();
  }

  refreshNow = () => {
    waiting++;
    return (queue = queue.then(refresh));
  };
  setInterval(() => waiting || refreshNow(), intervalMs);
  setInterval(judge, 1000);
  document.addEventListener("visibilitychange", () => document.hidden || waiting || refreshNow());
}

document.addEventListener("DOMContentLoaded", () => {
  for (const part of document.querySelectorAll("[data-live]")) asSent.set(part, part.outerHTML);
  const banners = document.getElementById("banners");
  new ResizeObserver(() => root.style.setProperty("--banners", `${banners.offsetHeight}px`)).observe(banners);
  keepFresh(document.body.dataset);
});
