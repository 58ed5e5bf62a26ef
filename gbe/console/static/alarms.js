// The list of alarms. A refresh changes its rows where they stand, and only the user brings in new ones.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  const form = document.querySelector(".alarm-work");
  const byId = (id) => document.getElementById(id);
  const [news, outcome, update, comment] = [byId("news"), byId("outcome"), byId("update"), form.elements.comment];
  const boxes = (top = form) => [...top.querySelectorAll("tbody input")];
  const chosen = () => [...new Set(boxes().flatMap((box) => (box.checked ? idsIn(box.value) : [])))];
  const idsOf = (list, name) => new Set(idsIn(list.dataset[name]));
  const order = (list) => [...list.querySelectorAll("tr[id]")].map((row) => row.id).join();
  const say = (element, words) => element.textContent === words || (element.textContent = words);

  let latest = byId("alarms").cloneNode(true);
  // The unacknowledged alarms that the user knows of.
  let known = idsOf(latest, "new");

  // How each unacknowledged alarm stands in the latest refresh, and how it stood when its box was ticked.
  const marksNow = () => new Map(idsIn(latest.querySelector("[name=seen]")?.value).map((mark) => [mark.split(":")[0], mark]));
  const marksWhenChosen = new Map();
  function noteChosen() {
    const [ids, marks] = [new Set(chosen()), marksNow()];
    for (const id of marksWhenChosen.keys()) if (!ids.has(id)) marksWhenChosen.delete(id);
    // One that does not wait to be acknowledged gets a mark that no later state matches.
    for (const id of ids) if (!marksWhenChosen.has(id)) marksWhenChosen.set(id, marks.get(id) ?? `${id}:0`);
  }

  function countChosen() {
    for (const fold of form.querySelectorAll("[data-chooses]")) {
      const members = boxes(fold.closest(fold.dataset.chooses)).filter((box) => box !== fold);
      fold.indeterminate = !fold.checked && members.some((box) => box.checked);
    }
    noteChosen();
    if (comment) say(byId("chosen"), `${chosen().length} chosen`);
  }

  function choose({ target }) {
    if (target.type !== "checkbox") return;
    if (target.dataset.chooses) {
      for (const box of boxes(target.closest(target.dataset.chooses))) box.checked = target.checked;
    }
    for (const fold of form.querySelectorAll("[data-chooses]")) {
      if (fold !== target && fold.closest(fold.dataset.chooses).contains(target)) fold.checked = false;
    }
    countChosen();
  }

  // For a storm, and for a row that the fresh page has no place for.
  function standing(ids, waiting, current) {
    const count = ids.filter((id) => waiting.has(id)).length;
    if (count) return withText("span", ids.length > 1 ? `${count} new` : "new", "tag bad");
    return withText("span", ids.some((id) => current.has(id)) ? "✓ acknowledged" : "✓ over");
  }

  // A closed fold hides its rows, so it names the active ones itself.
  function showActive(fold, ids, active) {
    const lasting = ids.filter((id) => active.has(id));
    const numbers = lasting.length < ids.length ? lasting.map((id) => byId(`alarm-${id}`)?.dataset.number).filter(Boolean) : [];
    const which = numbers.length ? `: ${numbers.slice(0, 3).join(", ")}${lasting.length > 3 ? ", …" : ""}` : "";
    const words = lasting.length ? withText("span", `${lasting.length} active${which}`, "tag bad") : withText("span", "all ended");
    fold.querySelector("[data-active]")?.replaceChildren(words);
  }

  function updateRows(fresh) {
    const [waiting, current, active] = ["new", "current", "active"].map((name) => idsOf(latest, name));
    for (const row of form.querySelectorAll("tr[id]")) {
      const next = row.id.startsWith("alarm-") && fresh.getElementById(row.id);
      const [ids, hadFocus] = [idsIn(row.dataset.ids), row.contains(document.activeElement)];
      if (next) {
        const parts = next.querySelectorAll("[data-changes]");
        row.querySelectorAll("[data-changes]").forEach((part, place) => replacePart(part, parts[place]));
      } else if (ids.length > 1 || !(waiting.has(ids[0]) && row.querySelector("button"))) {
        asSent.delete(row.lastElementChild);
        row.lastElementChild.replaceChildren(standing(ids, waiting, current));
      }
      if (row.matches(".storm")) showActive(row, ids, active);
      row.classList.toggle("gone", !next && !ids.some((id) => current.has(id)));
      if (hadFocus && !row.contains(document.activeElement)) row.querySelector("input, a").focus({ preventScroll: true });
    }
  }

  function announce() {
    const waiting = idsOf(latest, "new");
    known = new Set([...known].filter((id) => waiting.has(id)));
    const unknown = [...waiting].filter((id) => !known.has(id));
    const critical = idsOf(latest, "critical");
    const grave = unknown.filter((id) => critical.has(id)).length;
    const first = unknown.length && latest.querySelector(`#alarm-${unknown[0]}`)?.dataset.says;
    const words = `${unknown.length} new alarm${unknown.length > 1 ? "s" : ""}${grave ? `, ${grave} critical` : ""}`;
    say(news, unknown.length ? `${words}${first ? `: ${first}${unknown.length > 1 ? ", …" : ""}` : ""}` : "");
    news.className = unknown.length ? `note ${grave ? "bad" : "warn"}` : "";
    update.hidden = !unknown.length && order(latest) === order(byId("alarms"));
  }

  function showLatest() {
    const ticked = new Set(boxes().filter((box) => box.checked).map((box) => box.name + box.value));
    const opened = [...form.querySelectorAll("details[open]")].map((fold) => fold.closest("tr").id);
    byId("alarms").replaceWith(document.importNode(latest, true));
    for (const box of boxes()) box.checked = ticked.has(box.name + box.value);
    for (const id of opened) byId(id)?.querySelector("details")?.setAttribute("open", "");
    known = idsOf(latest, "new");
    announce();
    countChosen();
  }

  let isSending = false;
  // The page stays, so each thing that is done needs a key of its own. A try that failed keeps its key.
  let sentBefore = 0;
  async function send(event) {
    event.preventDefault();
    if (isSending) return;
    isSending = true;
    const { name, value } = event.submitter;
    const ids = name === "ids" ? [value] : chosen();
    // A row's own button leaves the comment to the rows that it was written for.
    const takesComment = name !== "ids" || chosen().every((id) => id === value);
    const sent = takesComment ? comment.value : "";
    const fields = { csrf: form.elements.csrf.value, action: "acknowledge", in_place: "yes", comment: sent };
    const marks = name === "ids" ? marksNow() : marksWhenChosen;
    const seen = ids.map((id) => marks.get(id) ?? `${id}:0`).join(" ");
    const once = `${form.elements.once.value} ${sentBefore}`;
    let [words, tone] = ["", "bad"];
    try {
      const body = new URLSearchParams({ ...fields, once, seen, [name]: value, ids: ids.join(" ") });
      const answer = await ask(location.href, { method: "POST", body });
      // The refusal names the alarms that have returned, so the next try is for them as they are.
      if (answer.status === 422) await refreshNow().then(() => (marksWhenChosen.clear(), noteChosen()));
      if (!answer.ok) throw new Refusal((await pageOf(answer)).querySelector("main [role=alert]").textContent);
      [words, tone] = [await answer.text(), "good"];
      sentBefore++;
      if (comment.value === sent) comment.value = "";
      const done = new Set(ids);
      for (const box of form.querySelectorAll("[type=checkbox]")) {
        if (!box.name || idsIn(box.value).some((id) => done.has(id))) box.checked = false;
      }
      countChosen();
      await refreshNow();
      // What the user has just handed back is no news, and nor is what stands under it.
      for (const id of ids) [id, ...idsIn(byId(`alarm-${id}`)?.dataset.under)].forEach((one) => known.add(one));
      announce();
    } catch (error) {
      words = `${causeOf(error)} Your choice and your comment are kept.`;
    }
    outcome.className = `note ${tone}`;
    outcome.textContent = words;
    isSending = false;
  }

  document.addEventListener("gbe:refreshed", ({ detail: fresh }) => {
    latest = fresh.getElementById("alarms");
    if (!order(byId("alarms")) && order(latest)) return showLatest();
    updateRows(fresh);
    announce();
  });
  update.addEventListener("click", () => {
    showLatest();
    scrollTo(0, 0);
    byId("alarms").focus({ preventScroll: true });
  });
  form.addEventListener("change", choose);
  form.addEventListener("submit", send);
  countChosen();
});
