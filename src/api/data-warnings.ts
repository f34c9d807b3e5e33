// What looks odd in the rows once their sites are known.
import type { Design } from "../inference/design.js";
import type { Observations } from "../inference/observations.js";
import { countDropped, remark, type Remarks } from "../inference/remarks.js";
import { unevenTimeWarnings } from "../inference/screening/odd-times.js";
import { farSiteWarning } from "../inference/screening/stray-sites.js";
import { knotLabel } from "../inference/timeline.js";
import { landTester } from "../io/earth/coastlines.js";
import { counted } from "../words.js";
import type { FitJob } from "./fit-job.js";

/** Coordinates that are both within ±90 can be swapped unseen. Their names may show it, or the land. */
function swapWarnings({ coordinates: [lon, lat] }: Design, [lons, lats]: readonly Float64Array[]): string[] {
  const remedy = `Are the two swapped? If so, give --lon ${lat} --lat ${lon}.`;
  if (lons.some((value) => Math.abs(value) > 90)) return [];
  const isLand = landTester();
  const sample = Array.from({ length: Math.min(100, lons.length) }, (_, k) =>
    Math.floor((k * lons.length) / Math.min(100, lons.length)),
  );
  const [given, swapped] = [(s: number) => isLand(lons[s], lats[s]), (s: number) => isLand(lats[s], lons[s])].map(
    (onLand) => sample.filter(onLand).length / sample.length,
  );
  if (sample.length >= 5 && given < 0.1 && swapped > 0.7)
    return [`The sites lie at sea or on the ice, and would lie on land with ${lon} and ${lat} exchanged. ${remedy}`];
  return /^lat/i.test(lon) && /^lo?ng?/i.test(lat) && swapped >= given
    ? [`The longitude is read from ${lon}, and the latitude from ${lat}. ${remedy}`]
    : [];
}

export function remarkOnRows(
  remarks: Remarks,
  observations: Observations,
  {
    design,
    options,
    lengthUnit,
    nameOf,
  }: { design: Design; options: FitJob["options"]; lengthUnit: string; nameOf: (site: number) => string },
): void {
  const { timeline } = design;
  const { copies = 0, rivals = 0, firstCopy, firstRival } = observations.repeats ?? {};
  const example = ([site, position]: readonly [number, number]) =>
    `as at ${nameOf(site)}${timeline ? ` at ${knotLabel(timeline, position)}` : ""}`;
  const warnings = [
    ...(lengthUnit === "km" && design.radius ? swapWarnings(design, observations.sites.coordinates) : []),
    ...farSiteWarning(observations, lengthUnit),
    ...(timeline && options.timeStep === undefined ? unevenTimeWarnings(observations, timeline) : []),
  ];
  if (options.repeatedRows === "drop") countDropped(remarks, "repeated", copies);
  if (firstCopy && options.repeatedRows === undefined) {
    warnings.push(
      `${counted(copies, "row")} ${copies > 1 ? "are duplicates that repeat" : "is a duplicate that repeats"} another in place${timeline ? ", time" : ""} and value, ${example(firstCopy)}. ` +
        `Counted twice, a reading makes the noise and the error bars too small. Give --repeated-rows drop, or keep if they are real.`,
    );
  }
  if (firstRival && timeline) {
    remark(
      remarks.notes,
      `Place and time are repeated with another value in ${counted(rivals, "row")}, ${example(firstRival)}. They are fitted as ` +
        `separate readings. If they measure different things, pick one kind with --where.`,
    );
  }
  for (const warning of warnings) remark(remarks.warnings, warning);
}
