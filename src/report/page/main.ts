// The report's script. The build bundles it, with the parts of Observable Plot that it uses.
import { drawMarginals, drawResiduals, drawSearch, drawSeries } from "./charts.js";
import { startMaps } from "./maps.js";
import { DATA, find } from "./shared.js";

const station = find<HTMLSelectElement>("#station select");
const showStation = () => station && drawSeries(Number(station.value));

let drawnWidth = 0;
function drawCharts(): void {
  if (drawnWidth === (drawnWidth = document.body.clientWidth)) return;
  showStation();
  drawResiduals();
  drawMarginals();
  if (DATA.search.length > 0) drawSearch();
}

startMaps();
drawCharts();
addEventListener("resize", drawCharts);
station?.addEventListener("change", showStation);
for (const map of document.querySelectorAll<HTMLElement>(".map")) {
  map.addEventListener("click", ({ clientX, clientY }) => {
    const { left, top, width } = map.getBoundingClientRect();
    const [x, y] = [clientX - left, clientY - top].map((offset) => (offset * DATA.map.width) / width);
    const distances = DATA.series.map(({ at }) => Math.hypot(at[0] - x, at[1] - y));
    if (station) station.value = String(distances.indexOf(Math.min(...distances)));
    showStation();
  });
}
