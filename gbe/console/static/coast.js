// What every map has: its scale, the tiles if there are any, and the built-in coastline.
"use strict";

function openMap(box) {
  const map = L.map(box, { zoomSnap: 0.25, minZoom: 1, maxZoom: 17, worldCopyJump: true });
  map.attributionControl.setPrefix("Leaflet").addAttribution("Coastline: Natural Earth. Not for navigation");
  L.control.scale({ imperial: false }).addTo(map);
  if (box.dataset.tiles) {
    // Leaflet takes strings as HTML.
    L.tileLayer(box.dataset.tiles, { attribution: withText("span", box.dataset.credit).innerHTML }).addTo(map);
  }
  return map;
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

async function drawLand(map, address) {
  const packed = (await fetch(address)).body.pipeThrough(new DecompressionStream("gzip"));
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
