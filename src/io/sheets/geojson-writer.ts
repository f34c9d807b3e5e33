import { formatDate } from "../../inference/calendar.js";
import { projectionOf, type Point } from "../earth/crs.js";
import { distinctNames, type SheetWriter } from "./sheet.js";

/**
 * A point for each row. By RFC 7946 it is in longitude and latitude, where the fit's coordinates can be turned into
 * those.
 */
export const writeGeoJson: SheetWriter = async (append, { columns, batches, radius, crs }) => {
  const keys = distinctNames(columns.map(({ name }) => name)).map((name) => JSON.stringify(name));
  const axes = [0, 1, 2].map((axis) => columns.findIndex(({ role }) => role === axis)).filter((k) => k >= 0);
  const projection = crs && projectionOf(crs);
  function positionOf(place: number[]): number[] {
    if (!projection && !radius) return place;
    const [lon, lat] = projection?.toLonLat(place as Point).map((angle) => Number(angle.toFixed(8))) ?? place;
    return [Math.abs(lon) > 180 ? Number((lon - 360 * Math.sign(lon)).toFixed(10)) : lon, lat];
  }
  append(`{"type":"FeatureCollection","features":[`);
  let separator = "\n";
  for await (const batch of batches) {
    let text = "";
    for (let row = 0; row < batch.count; row++, separator = ",\n") {
      const position = JSON.stringify(positionOf(axes.map((k) => batch.columns[k][row] as number)));
      const properties = columns.map(({ kind }, k) => {
        const value = batch.columns[k][row];
        return `${keys[k]}:${JSON.stringify(kind === "date" && !Number.isNaN(value) ? formatDate(value as number) : value)}`;
      });
      text += `${separator}{"type":"Feature","geometry":{"type":"Point","coordinates":${position}},"properties":{${properties.join()}}}`;
    }
    append(text);
  }
  append("\n]}\n");
};
