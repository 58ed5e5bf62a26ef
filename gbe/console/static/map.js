// The overview's map: a built-in coastline, optional tiles, and each aid in the shape of its state.
"use strict";

(() => {
  const box = document.getElementById("map");
  const map = L.map(box, { zoomSnap: 0.25, minZoom: 1, maxZoom: 17, worldCopyJump: true }).setView([30, 10], 1.5);
  map.attributionControl.setPrefix("Leaflet").addAttribution("Coastline: Natural Earth. Not for navigation");
  L.control.scale({ imperial: false }).addTo(map);

  // Leaflet takes strings as HTML, and an element as it is.
  const asText = (text) => Object.assign(document.createElement("span"), { textContent: text });

  if (box.dataset.tiles) {
    L.tileLayer(box.dataset.tiles, { attribution: asText(box.dataset.credit).innerHTML }).addTo(map);
  }

  // The source's rings jump at the date line, which a flat map would draw as a line round the world.
  function unbroken(ring) {
    let sum = 0;
    ring.forEach((point, place) => {
      if (place) point[0] += 360 * Math.round((ring[place - 1][0] - point[0]) / 360);
      sum += point[0];
    });
    const [[first, north], [last]] = [ring[0], ring.at(-1)];
    if (Math.abs(last - first) > 180) ring.push([last, Math.sign(north) * 90], [first, Math.sign(north) * 90]);
    const shift = 360 * Math.round(sum / ring.length / 360);
    const points = ring.map(([east, north]) => L.latLng(north, east - shift));
    return { points, bounds: L.latLngBounds(points) };
  }

  async function drawLand() {
    const packed = (await fetch(box.dataset.land)).body.pipeThrough(new DecompressionStream("gzip"));
    const topology = await new Response(packed).json();
    const { features } = topojson.feature(topology, topology.objects.land);
    const rings = features.flatMap((feature) => feature.geometry.coordinates.flat()).map(unbroken);
    // Below the tiles, so that it still shows when their server is out of reach.
    map.createPane("land").style.zIndex = 150;
    const renderer = L.svg({ pane: "land", padding: 0.6 });
    const style = { renderer, className: "land", weight: 1, fillOpacity: 1, smoothFactor: 0.6, interactive: false };
    const land = L.polygon([], style).addTo(map);
    // Leaflet projects every point at every zoom, so it gets only the land that is near the view.
    function showNearby() {
      const view = map.getBounds().pad(0.6);
      land.setLatLngs(rings.filter((ring) => view.intersects(ring.bounds)).map((ring) => ring.points));
    }
    map.on("moveend", showNearby);
    showNearby();
  }

  // One canvas for all aids, because thousands of elements would make panning slow.
  const looks = {};
  let halo;
  function readLooks() {
    halo = getComputedStyle(box).backgroundColor;
    for (const shape of document.querySelectorAll("[id^=shape-]")) {
      const path = new Path2D(shape.getAttribute("d"));
      looks[shape.getAttribute("class")] = { path, colour: getComputedStyle(shape).color, ...shape.dataset };
    }
  }

  // In a crowd the shapes shrink, those that need attention least.
  let room = 1;
  function measureRoom() {
    const [view, { x, y }] = [map.getBounds(), map.getSize()];
    const inView = aids.getLayers().filter((aid) => view.contains(aid.getLatLng())).length;
    room = Math.min(1, Math.sqrt((x * y) / inView) / 36);
  }
  map.on("moveend", measureRoom);

  const Aid = L.CircleMarker.extend({
    _updatePath() {
      if (!this._renderer._drawing || this._empty()) return;
      const pen = this._renderer._ctx;
      const { path, colour, urgent } = looks[this.options.state];
      const size = Math.max(urgent ? 0.65 : 0.3, room);
      pen.save();
      pen.translate(this._point.x, this._point.y);
      pen.scale(size, size);
      Object.assign(pen, { fillStyle: colour, strokeStyle: halo, lineWidth: 2.5, lineJoin: "round" });
      pen.stroke(path);
      pen.fill(path, "evenodd");
      pen.restore();
    },
  });

  const renderer = L.canvas({ padding: 0.3 });
  const aids = L.featureGroup().addTo(map);
  aids.bindTooltip(({ options }) => asText(`${options.label}: ${looks[options.state].label}`), { offset: [8, 0] });
  aids.on("click", ({ propagatedFrom: aid }) => {
    location.href = `/aid?${new URLSearchParams({ number: aid.options.number })}`;
  });

  let drawn;
  let placed = false;
  async function drawAids() {
    const text = await (await fetchFresh(box.dataset.aids)).text();
    if (text === drawn) return;
    drawn = text;
    const rows = JSON.parse(text);
    if (!placed && rows.length) {
      map.fitBounds(rows.map((row) => row.slice(3)), { padding: [28, 28], maxZoom: 9, animate: false });
      placed = true;
    }
    aids.closeTooltip();
    aids.clearLayers();
    for (const [number, name, state, north, east] of rows) {
      const label = name === number ? number : `${number} ${name}`;
      aids.addLayer(new Aid([north, east], { renderer, radius: 8, number, label, state }));
    }
    measureRoom();
    box.dataset.drawn = rows.length;
  }

  function recolour() {
    readLooks();
    aids.invoke("redraw");
  }

  readLooks();
  document.addEventListener("gbe:theme", recolour);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", recolour);
  alsoRefreshed.push(drawAids);
  drawAids().finally(drawLand);
})();
