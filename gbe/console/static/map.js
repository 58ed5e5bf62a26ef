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
    let before = ring[0][0];
    const points = ring.map(([east, north]) => [north, (before = east + 360 * Math.round((before - east) / 360))]);
    const [[north, first], last] = [points[0], before];
    if (Math.abs(last - first) > 180) points.push([Math.sign(north) * 90, last], [Math.sign(north) * 90, first]);
    const shift = -360 * Math.round(points.reduce((sum, point) => sum + point[1], 0) / points.length / 360);
    return points.map(([north, east]) => [north, east + shift]);
  }

  async function drawLand() {
    const packed = (await fetch(box.dataset.land)).body.pipeThrough(new DecompressionStream("gzip"));
    const topology = await new Response(packed).json();
    const polygons = topojson.feature(topology, topology.objects.land).features.flatMap((f) => f.geometry.coordinates);
    // Below the tiles, so that it still shows when their server is out of reach.
    map.createPane("land").style.zIndex = 150;
    const renderer = L.svg({ pane: "land", padding: 0.6 });
    const style = { renderer, className: "land", weight: 1, fillOpacity: 1, smoothFactor: 0.6, interactive: false };
    L.polygon(polygons.map((rings) => rings.map(unbroken)), style).addTo(map);
  }

  // One canvas for all aids, because thousands of elements would make panning slow.
  const looks = {};
  let halo;
  function readLooks() {
    halo = getComputedStyle(box).backgroundColor;
    for (const shape of document.querySelectorAll("[id^=shape-]")) {
      const path = new Path2D(shape.getAttribute("d"));
      looks[shape.getAttribute("class")] = { path, colour: getComputedStyle(shape).color, label: shape.dataset.label };
    }
  }

  const Aid = L.CircleMarker.extend({
    _updatePath() {
      if (!this._renderer._drawing || this._empty()) return;
      const pen = this._renderer._ctx;
      const { path, colour } = looks[this.options.state];
      pen.save();
      pen.translate(this._point.x, this._point.y);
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
