import { InputError } from "../errors.js";

export interface NamedColumns {
  readonly lon?: string;
  readonly lat?: string;
  readonly x?: string;
  readonly y?: string;
  readonly z?: string;
  readonly time?: string;
}

/** In any letter case. */
const USUAL_NAMES = {
  lon: ["lon", "longitude", "long", "lng"],
  lat: ["lat", "latitude"],
  x: ["x", "easting", "utmx"],
  y: ["y", "northing", "utmy"],
  time: ["time", "date", "datetime", "timestamp", "t", "day", "month", "year"],
};

const usual = (header: readonly string[], role: keyof typeof USUAL_NAMES) =>
  header.filter((name) => USUAL_NAMES[role].includes(name.toLowerCase()));

function only(found: readonly string[], role: string, source: string): string | undefined {
  if (found.length > 1) {
    throw new InputError(`${source}: the ${role} column could be ${found.join(" or ")}. Say which with --${role}.`);
  }
  return found.at(0);
}

/** The columns of the place, as named or by their usual names. Longitude and latitude go before x and y. */
export function findCoordinates(
  header: readonly string[],
  named: NamedColumns,
  source: string,
): { geographic: boolean; names: string[] } {
  const projected = (named.x ?? named.y ?? named.z) !== undefined;
  const geographic = (named.lon ?? named.lat) !== undefined;
  if (projected && geographic) throw new InputError("Give either --lon and --lat, or --x and --y, but not both kinds.");
  const find = (role: "lon" | "lat" | "x" | "y") => named[role] ?? only(usual(header, role), role, source);
  for (const roles of [...(projected ? [] : [["lon", "lat"] as const]), ...(geographic ? [] : [["x", "y"] as const])]) {
    const [first, second] = roles.map(find);
    if (first === undefined || second === undefined) continue;
    const names = named.z === undefined ? [first, second] : [first, second, named.z];
    if (new Set(names).size < names.length) throw new InputError("Each coordinate needs a column of its own.");
    return { geographic: roles[0] === "lon", names };
  }
  throw new InputError(
    `${source}: cannot tell which columns hold the place. Name them with --lon and --lat, or --x and --y. ` +
      `Its columns are: ${header.slice(0, 30).join(", ").slice(0, 400)}.`,
  );
}

/** The column of the time by its usual names, if there is one. A whole date goes before a day, a month or a year. */
export function findTime(header: readonly string[], source: string): string | undefined {
  const found = usual(header, "time");
  const whole = found.filter((name) => /date|time/i.test(name));
  return only(whole.length > 0 ? whole : found, "time", source);
}
