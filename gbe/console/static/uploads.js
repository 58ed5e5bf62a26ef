// An upload: the file's size, checked before it is sent, and its aids on a map.
"use strict";

(() => {
  const chooser = document.querySelector("input[type=file]");
  chooser.addEventListener("change", () => {
    const { largestMb } = chooser.dataset;
    const isTooLarge = chooser.files[0]?.size > largestMb * 2 ** 20;
    if (isTooLarge) chooser.value = "";
    chooser.setCustomValidity(isTooLarge ? `A file may have ${largestMb} MB. Zip it, or split it.` : "");
    chooser.reportValidity();
  });

  const box = document.getElementById("map");
  if (!box) return;
  const MOST_LABELS = 12;
  const map = openMap(box);
  const [dots, far] = [JSON.parse(box.dataset.dots), JSON.parse(box.dataset.far)];
  map.fitBounds([...dots, ...far].map(([, , ...place]) => place), { padding: [70, 40], maxZoom: 8, animate: false });
  const addDot = (place, className, radius) =>
    L.circleMarker(place, { className, radius, weight: 1, fillOpacity: 1 }).addTo(map);
  for (const [number, where, ...place] of dots) {
    addDot(place, "dot", 4).bindTooltip(() => withText("span", `${number}, ${where}`));
  }
  for (const [number, where, ...place] of far) {
    const words = withText("span", `${number}, ${where}: far from the rest`);
    addDot(place, "dot far", 7).bindTooltip(words, { permanent: far.length <= MOST_LABELS });
  }
  drawLand(map, box.dataset.land);
})();
