// What was typed comes back, if the sign-in page or an error page stood in its way. It never leaves the tab.
// The console itself brings back a form that reached it, so this is for one that was not sent, or met a failure.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  const address = location.pathname + location.search;
  const account = () => document.getElementById("account")?.textContent;

  function fields() {
    const [found, forms] = [new Map(), {}];
    for (const action of document.querySelectorAll("form[method=post] [name=action]")) {
      const place = (forms[action.value] = (forms[action.value] ?? 0) + 1);
      for (const field of action.form.querySelectorAll("textarea, select, input[name]")) {
        if (["hidden", "password", "file"].includes(field.type) && !("was" in field.dataset)) continue;
        // A box's value says what it stands for, which may be something else by then.
        found.set(`${action.value} ${place} ${field.name} ${isBox(field) ? field.value : ""}`, field);
      }
    }
    return found;
  }
  const isBox = (field) => ["checkbox", "radio"].includes(field.type);
  const content = (field) => (isBox(field) ? field.checked : field.value);
  // A form that was refused is drawn with what was typed, which is still not stored.
  const wasRefused = document.querySelector("main > [role=alert]");
  const asDrawn = new Map([...fields()].map(([key, field]) => [key, wasRefused ? null : content(field)]));

  function restore(typed) {
    const present = fields();
    const lost = [];
    for (const [key, value, isWas] of typed) {
      const field = present.get(key);
      if (field) field[isBox(field) ? "checked" : "value"] = value;
      else if (typeof value === "string" && !isWas) lost.push(value);
    }
    const words = lost.length ? `What you typed was not stored, and its form is gone: ${lost.join(" ")}` : "";
    const note = withText("p", words || "What you typed was not stored. It is back in its form.", "note warn said");
    document.querySelector("main").prepend(Object.assign(note, { role: "status" }));
  }

  const draft = JSON.parse(keptInTab.draft ?? "null");
  if (draft && document.querySelector("[data-interrupts]")) {
    keptInTab.draft = JSON.stringify({ ...draft, interrupted: true });
  } else if (draft && (!draft.interrupted || draft.address === address)) {
    delete keptInTab.draft;
    if (draft.interrupted && draft.account === account() && !wasRefused) restore(draft.typed);
  }

  addEventListener("pagehide", () => {
    // The values that an edit began from go with it, or it could undo what a colleague has changed since.
    const isWas = (field) => "was" in field.dataset;
    const typed = [...fields()]
      .filter(([key, field]) => isWas(field) || content(field) !== (asDrawn.get(key) ?? (isBox(field) ? false : "")))
      .map(([key, field]) => [key, content(field), isWas(field)]);
    if (typed.some(([, , was]) => !was)) keptInTab.draft = JSON.stringify({ address, account: account(), typed });
  });
});
