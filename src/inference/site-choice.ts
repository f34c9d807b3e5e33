import { InputError } from "../errors.js";
import type { Evidence } from "./evidence.js";
import type { SearchSettings } from "./level-search.js";
import { hyperparameterNames } from "./level.js";
import type { Observations } from "./observations.js";

export interface SiteSettings extends SearchSettings {
  readonly siteEffects: "auto" | "on" | "off";
}

export interface SiteChoice {
  readonly on: boolean;
  readonly reason: string;
}

/** Site effects must raise the log evidence by this much to be taken. */
export const SITE_EVIDENCE = 2;

/** To the exact method, site effects are a dense border. Beyond a few for each node they would dominate its cost. */
const affordable = (sites: number, nodes: number) => sites <= Math.min(5000, Math.max(400, 3 * nodes));

/** The choice, where it can be made without looking at the evidence. */
export function presetSiteEffects(
  settings: SiteSettings,
  observations: Observations,
  nodes: number,
): SiteChoice | undefined {
  const { siteEffects: asked, fixed, method, family } = settings;
  const sites = observations.points.length / 3;
  if (asked === "on" && !family && sites === observations.rows && (fixed.siteSd ?? fixed.noiseSd) === undefined) {
    throw new InputError(
      "No site has a second row, so site effects cannot be told from noise. Use --site-effects off.",
    );
  }
  if (asked !== "auto") return { on: asked === "on", reason: "as asked" };
  if (fixed.siteSd !== undefined) return { on: true, reason: "siteSd is held" };
  if (2 * observations.sites.repeated < sites) return { on: false, reason: "most sites do not repeat in time" };
  if (hyperparameterNames(settings, false).every((name) => name in fixed)) {
    return { on: false, reason: "the other hyperparameters are held" };
  }
  if (method !== "rbmc" && !affordable(sites, nodes)) {
    return { on: false, reason: `${sites} sites on ${nodes} nodes would cost too much; --site-effects on insists` };
  }
  return undefined;
}

/** Where trial fits are themselves sampled and cannot tell, site effects are the safer choice. */
export function siteEffectsByEvidence(on: Evidence, off: Evidence): SiteChoice {
  const gain = on.value - off.value;
  const error = Math.hypot(on.errors?.value ?? 0, off.errors?.value ?? 0);
  if (!(Math.abs(gain - SITE_EVIDENCE) >= 2 * error)) return { on: true, reason: "a trial fit did not rule them out" };
  const change = `${gain > 0 ? "raise" : "lower"} the log evidence by ${Math.abs(gain).toFixed(1)}`;
  return { on: gain > SITE_EVIDENCE, reason: `in a trial fit they ${change}` };
}
