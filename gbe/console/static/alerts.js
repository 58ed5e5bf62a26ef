// A sound and a desktop notification for critical alarms and for lost monitoring, if the user turns them on.
"use strict";

document.addEventListener("DOMContentLoaded", () => {
  const SOUND_EVERY_MS = 30_000;
  const byId = (id) => document.getElementById(id);
  const [sound, desktop] = [byId("sound"), byId("desktop")];
  const mayNotify = () => window.Notification?.permission === "granted";
  let audio;
  // When the sound is next due. It repeats until someone touches the page, or the trouble is dealt with.
  let dueAt = Infinity;

  function beep() {
    const tone = new OscillatorNode(audio, { type: "triangle" });
    [880, 660, 880, 660].forEach((pitch, step) => tone.frequency.setValueAtTime(pitch, audio.currentTime + step / 4));
    tone.connect(new GainNode(audio, { gain: 0.4 })).connect(audio.destination);
    tone.start();
    tone.stop(audio.currentTime + 1);
  }

  function showChoices() {
    sound.checked = kept.sound === "on";
    desktop.checked = kept.desktop === "on" && mayNotify();
    byId("bell").classList.toggle("on", sound.checked || desktop.checked);
    if (sound.checked) audio ??= new AudioContext();
  }

  // The words for each trouble, by a key that lasts as long as it does.
  function troubles(isOutOfReach) {
    const found = new Map(idsIn(byId("severe").dataset.ids).map((id) => [id, ""]));
    for (const alarm of byId("severe").children) found.set(alarm.dataset.id, alarm.textContent);
    if (byId("daemon").children.length) found.set("daemon", "Nothing is being monitored");
    if (isOutOfReach) found.set("console", byId("stale").textContent);
    return found;
  }

  function notify(keys, words) {
    const lines = keys.map((key) => words.get(key)).filter(Boolean);
    if (lines.length < keys.length) lines.push(`${keys.length - lines.length} more critical alarms`);
    // Each open tab tells of it, and the tag makes those one.
    const shown = new Notification("GBE", { body: lines.join("\n"), tag: keys[0], requireInteraction: true });
    shown.onclick = () => focus();
  }

  document.addEventListener("gbe:judged", ({ detail: isOutOfReach }) => {
    const [now, told] = [troubles(isOutOfReach), new Set(idsIn(keptInTab.told))];
    const news = [...now.keys()].filter((key) => !told.has(key));
    keptInTab.told = [...now.keys()].join(" ");
    dueAt = news.length ? 0 : now.size ? dueAt : Infinity;
    byId("muted").hidden = !sound.checked || audio.state === "running";
    if (sound.checked && audio.state === "running" && Date.now() >= dueAt) {
      beep();
      dueAt = Date.now() + SOUND_EVERY_MS;
    }
    if (desktop.checked && news.length) notify(news, now);
  });

  for (const touch of ["pointerdown", "keydown"]) {
    document.addEventListener(touch, () => {
      dueAt = Infinity;
      audio?.resume();
    });
  }
  sound.addEventListener("change", () => {
    kept.sound = sound.checked ? "on" : "off";
    showChoices();
    if (sound.checked) beep();
  });
  desktop.addEventListener("change", async () => {
    const isWanted = desktop.checked;
    kept.desktop = isWanted ? "on" : "off";
    if (isWanted && !mayNotify()) await window.Notification?.requestPermission();
    byId("desktop-refused").hidden = !isWanted || mayNotify();
    showChoices();
  });
  addEventListener("storage", showChoices);
  showChoices();
});
