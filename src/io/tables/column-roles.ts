import { InputError } from "../../errors.js";
import type { NamedColumns } from "./given.js";
import { columnsNamed, listColumns, normalName, withoutUnit } from "./names.js";
import type { Role, Source } from "./source.js";

type Header = Pick<Source, "name" | "header" | "roles">;

const place = (names: string) => [
  new RegExp(`^(${names})$`),
  new RegExp(`^(site|station|stn|decimal|dec)?(${names})(dd|deg|degrees|wgs84|m|km)?$`),
];

/** For each role the likelier names first, in lower case and with letters and digits alone. */
const USUAL_NAMES: Record<Role, readonly RegExp[]> = {
  lon: place("lon|longitude|long|lng"),
  lat: place("lat|latitude"),
  x: place("x|easting|utmx"),
  y: place("y|northing|utmy"),
  time: [
    /^(time|date|datetime|timestamp)$/,
    /^(event|obs|observation|sample|valid)?(date|time|datetime|timestamp)(utc|gmt|local)?$/,
    /^(t|day|month|year)$/,
  ],
  id: [/^(station|stn|site)(id|code|no|number)$/, /^(station|stn|site|sta)$/, /^(id|staid|stid|code)$/],
};

const bare = (name: string) => withoutUnit(name.slice(0, 100)).replace(/[ _.-]/g, "");

export function isUsualName(name: string): boolean {
  const text = bare(name);
  return Object.values(USUAL_NAMES).some((patterns) => patterns.some((pattern) => pattern.test(text)));
}

/** The columns that could have a role: the one that the file gives it, or those with its likeliest names. */
export function usualColumns({ header, roles }: Header, role: Role): string[] {
  const stated = roles?.[role];
  if (stated !== undefined && header.includes(stated)) return [stated];
  const matches = USUAL_NAMES[role].map((pattern) => header.filter((name) => pattern.test(bare(name))));
  return matches.find((found) => found.length > 0) ?? [];
}

function only(found: readonly string[], role: string, source: string, more = ""): string | undefined {
  if (found.length > 1) {
    throw new InputError(
      `${source}: the ${role} column could be ${found.slice(0, 9).join(" or ")}. Say which with --${role}.${more}`,
    );
  }
  return found.at(0);
}

/** The columns of the place, as named or by their usual names. Longitude and latitude go before x and y. */
export function findCoordinates(
  source: Header,
  named: NamedColumns,
  preferProjected = false,
): { geographic: boolean; names: string[] } {
  const projected = (named.x ?? named.y ?? named.z) !== undefined;
  const geographic = (named.lon ?? named.lat) !== undefined;
  if (projected && geographic) throw new InputError("Give either --lon and --lat, or --x and --y, but not both kinds.");
  const find = (role: "lon" | "lat" | "x" | "y") => named[role] ?? only(usualColumns(source, role), role, source.name);
  const pairs = [...(projected ? [] : [["lon", "lat"] as const]), ...(geographic ? [] : [["x", "y"] as const])];
  for (const roles of preferProjected ? pairs.reverse() : pairs) {
    const [first, second] = roles.map(find);
    if (first === undefined || second === undefined) continue;
    const names = named.z === undefined ? [first, second] : [first, second, named.z];
    if (new Set(names.map((name) => columnsNamed(source.header, name)[0] ?? name)).size < names.length)
      throw new InputError("Each coordinate needs a column of its own.");
    return { geographic: roles[0] === "lon", names };
  }
  throw new InputError(
    `${source.name}: cannot tell which columns hold the place. Name them with --lon and --lat, or --x and --y, or ` +
      `give a list of the stations' coordinates with --stations. ${listColumns(source.header)}`,
  );
}

/** The names of the parts of a time. An m is a month, unless an hour comes before it. */
export const TIME_PARTS = {
  year: /^(y|yr|yyyy|year)$/,
  month: /^(mm?|mo|mon|month)$/,
  dayOfYear: /^(doy|yday|jday|day.?of.?year|julian.?(day)?)$/,
  day: /^(dd?|dy|day)$/,
  hour: /^(hh?|hr|hour)$/,
  minute: /^(mm?|mi|min|minute)$/,
  second: /^(ss?|sec|second)$/,
};

/**
 * The column of the time by its usual names, if there is one. A date with a time of day, or a year with a month and
 * perhaps more, make one: their names are joined by commas.
 */
export function findTime(source: Header): string | undefined {
  // Unless the user says so, a single letter, mm or min is more likely something else.
  const named = (names: RegExp) =>
    source.header.find((column) => names.test(normalName(column)) && !/^(.|mm|min)$/.test(normalName(column)));
  const [date, time, year, month, dayOfYear, day, hour, minute, second] = [
    /^date$/,
    /^time$/,
    ...Object.values(TIME_PARTS),
  ].map(named);
  const found = usualColumns(source, "time");
  const days = date ? [date] : dayOfYear && !day ? [year, dayOfYear] : [year, month, day];
  const parts = [...days, ...(time ? [time] : [hour, minute, second])];
  const leading = parts.slice(0, [...parts, undefined].indexOf(undefined));
  const isStated = source.roles?.time !== undefined;
  if (leading.length > 1 && !isStated && found.every((name) => leading.includes(name) || name === month))
    return leading.join();
  return only(found, "time", source.name, " Columns that make one time together are joined by commas.");
}
