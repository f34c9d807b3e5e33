import { randomSource, range } from "./dense.js";

/** Thirty stations in the Midwest over ten days: a smooth wave and some noise. */
export function stationRows(days = 10) {
  const random = randomSource(4);
  const sites = range(30).map((k) => ({
    station: `S${k}`,
    lon: +(-89 + 4 * random()).toFixed(3),
    lat: +(39 + 3 * random()).toFixed(3),
  }));
  return range(days).flatMap((day) =>
    sites.map((site) => ({
      ...site,
      date: new Date(Date.UTC(1987, 5, 1 + day)).toJSON().slice(0, 10),
      height: Math.round(100 * random()),
      v: +(
        20 +
        3 * Math.sin(site.lon + day / 3) +
        2 * Math.cos(site.lat - day / 4) +
        random() +
        random() +
        random()
      ).toFixed(3),
    })),
  );
}

export const HELD = { value: "v", meshNodes: 60, fix: { rangeSpace: 500, rangeTime: 10, sigma: 3, noiseSd: 0.5 } };
