// The overview's map: each aid in the shape of its state, crowds as clusters, and the buoys that are astray.
"use strict";

(() => {
  // From these zooms on, a label has the aid's name, and a buoy that is astray has its ring and its track.
  const [NAMES_FROM, RINGS_FROM] = [10, 9];
  const MOST_TRACKS = 12;

  const box = document.getElementById("map");
  const map = openMap(box);
  // Kept in the history's entry, so that Back and a reload return to it.
  let placed = Boolean(history.state?.view);
  map.setView(...(history.state?.view ?? [[30, 10], 1.5]));
  // Leaflet takes strings as HTML, and an element as it is.
  const asText = (text) => withText("span", text);

  // The most urgent first.
  const looks = [...document.querySelectorAll("[id^=shape-]")].map((shape) => ({
    state: shape.getAttribute("class"),
    ...shape.dataset,
  }));
  const rankOf = Object.fromEntries(looks.map(({ state }, rank) => [state, rank]));
  const shapeOf = (state) =>
    `<svg class="shape ${state}" viewBox="-8 -8 16 16" aria-hidden="true"><use href="#shape-${state}"/></svg>`;

  const [marks, lines] = [L.layerGroup().addTo(map), L.layerGroup().addTo(map)];
  let [aids, index] = [[], null];

  // The list beside the map is the way for a keyboard.
  function addMark(place, html, words, onClick, rank) {
    const icon = L.divIcon({ className: "mark", iconSize: [18, 18], html });
    const marker = L.marker(place, { icon, keyboard: false, zIndexOffset: 1000 * (looks.length - rank) });
    return marker.bindTooltip(asText(words), { offset: [8, 0] }).on("click", onClick).addTo(marks);
  }

  const visit = (aid) => () => (location.href = `/aid?${new URLSearchParams({ number: aid.number })}`);

  // It takes the shape of its worst state, and says how many of its aids are in that.
  function addCluster(place, { cluster_id: id, point_count: count, ...counts }) {
    const present = looks.filter(({ state }) => counts[state]);
    const [{ state, urgent }] = present;
    const share = counts[state] === count ? count : `${counts[state]}/${count}`;
    const html = `<div class="crowd ${state} ${urgent ? "urgent" : ""}">${shapeOf(state)}<span>${share}</span></div>`;
    const words = `${count} aids: ${present.map(({ state, label }) => `${counts[state]} ${label}`).join(", ")}`;
    return addMark(place, html, words, () => map.setView(place, index.getClusterExpansionZoom(id)), rankOf[state]);
  }

  // The most urgent are labelled first, and a label that would cover something is left out.
  function addLabels(wanted) {
    const around = (marker, left, right) => {
      const { x, y } = map.latLngToContainerPoint(marker.getLatLng());
      return L.bounds([x + left, y - 8], [x + right, y + 8]);
    };
    const taken = marks.getLayers().map((marker) => {
      const reach = marker.options.icon.options.html.includes("crowd") ? 28 : 8;
      return around(marker, -reach, reach);
    });
    for (const { marker, text } of wanted.sort((a, b) => a.rank - b.rank)) {
      const room = around(marker, 11, 17 + 6.5 * text.length);
      if (taken.some((other) => other.overlaps(room))) continue;
      taken.push(room);
      marker.getElement().append(withText("span", text, "name"));
    }
  }

  function drawMarks() {
    marks.clearLayers();
    const [view, labels] = [map.getBounds().pad(0.15), []];
    const edges = [view.getWest(), view.getSouth(), view.getEast(), view.getNorth()];
    for (const { geometry, properties: aid } of index.getClusters(edges, Math.floor(map.getZoom()))) {
      if (aid.cluster) {
        addCluster(geometry.coordinates.toReversed(), aid);
        continue;
      }
      const rank = rankOf[aid.state];
      const words = `${aid.label}: ${looks[rank].label}${aid.fix ? ", at its last believed fix" : ""}`;
      const marker = addMark(aid.place, shapeOf(aid.state), words, visit(aid), rank);
      labels.push({ marker, rank, text: map.getZoom() >= NAMES_FROM ? aid.label : aid.number });
    }
    for (const aid of aids.filter(({ doubted }) => doubted && view.contains(doubted))) {
      const [words, rank] = [`${aid.label}: a doubted fix`, rankOf.unknown];
      const marker = addMark(aid.doubted, '<div class="doubted-fix">?</div>', words, visit(aid), rank);
      labels.push({ marker, rank, text: `${aid.number}, doubted` });
    }
    addLabels(labels);
  }

  // Each is asked for once for each new fix. One that failed is asked for again.
  const tracks = new Map();
  function trackOf({ number, fix, fix_time: time }) {
    const version = `${fix} ${time}`;
    if (tracks.get(number)?.version !== version) {
      const track = { version, fixes: tracks.get(number)?.fixes ?? [] };
      tracks.set(number, track);
      fetchFresh(`${box.dataset.track}?${new URLSearchParams({ number })}`)
        .then(async (answer) => (track.fixes = await answer.json()))
        .then(drawLines, () => tracks.delete(number));
    }
    return tracks.get(number).fixes;
  }

  function drawLines() {
    lines.clearLayers();
    const view = map.getBounds().pad(0.15);
    const line = (places, className, more) =>
      L.polyline(places, { className, interactive: false, weight: 1, ...more }).addTo(lines);
    let tracked = 0;
    for (const aid of aids.filter(({ ring_m }) => ring_m)) {
      if (aid.doubted) line([aid.place, aid.doubted], "doubt-line", { dashArray: "2 5" });
      if (map.getZoom() < RINGS_FROM || !view.intersects([aid.assigned, aid.place])) continue;
      const ring = { radius: aid.ring_m, className: "guard-ring", weight: 1.5, fillOpacity: 0.1, interactive: false };
      L.circle(aid.assigned, ring).addTo(lines);
      if (!aid.fix) continue;
      line([aid.assigned, aid.fix], "drift", { dashArray: "5 5" });
      if (tracked++ < MOST_TRACKS) line(trackOf(aid), "drift track", { weight: 2.5 });
    }
  }

  function draw() {
    if (!index) return;
    drawMarks();
    drawLines();
  }

  // All aids, or the one that the address names.
  function frameAids() {
    const number = new URLSearchParams(location.hash.slice(1)).get("aid");
    const one = aids.find((aid) => aid.number === number);
    const places = one ? [one.assigned, one.place, one.doubted ?? one.place] : aids.map((aid) => aid.place);
    placed = true;
    map.fitBounds(places, { padding: one ? [90, 90] : [36, 28], maxZoom: one ? 15 : 9, animate: false });
  }

  let loaded;
  async function loadAids() {
    const addresses = [box.dataset.aids, box.dataset.astray];
    const texts = await Promise.all(addresses.map(async (address) => (await fetchFresh(address)).text()));
    if (texts.join() === loaded) return;
    loaded = texts.join();
    const [rows, astray] = [JSON.parse(texts[0]), new Map(Object.entries(JSON.parse(texts[1])))];
    aids = rows.map(([number, name, state, ...assigned]) => {
      const [label, more] = [name === number ? number : `${number} ${name}`, astray.get(number)];
      return { number, label, state, assigned, place: more?.fix ?? assigned, ...more };
    });
    index = new Supercluster({
      // A small fleet is clustered only where its shapes would cover each other.
      radius: aids.length > 1000 ? 60 : aids.length > 100 ? 44 : 16,
      extent: 256,
      maxZoom: map.getMaxZoom() - 1,
      map: ({ state }) => ({ [state]: 1 }),
      reduce(sum, counts) {
        for (const state in counts) sum[state] = (sum[state] ?? 0) + counts[state];
      },
    }).load(aids.map((aid) => ({ properties: aid, geometry: { type: "Point", coordinates: aid.place.toReversed() } })));
    if (!placed && aids.length) frameAids();
    draw();
    box.dataset.drawn = aids.length;
  }

  map.on("moveend", () => {
    if (placed) history.replaceState({ view: [map.getCenter(), map.getZoom()] }, "");
    draw();
  });
  alsoRefreshed.push(loadAids);
  loadAids().finally(() => drawLand(map, box.dataset.land));
})();
