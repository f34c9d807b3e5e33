import { digammaLessLog, gammaBelow, stirlingError } from "../../numerics/special.js";
import { type LogLinkLaw, meanPower } from "./log-link.js";

/** With w = y/μ and the shape k, the log density is k (log w − w + 1) + k log k − k − log Γ(k) − log y. */
export function gammaLaw(shape: number): LogLinkLaw {
  const byShape = 0.5 * Math.log(shape / (2 * Math.PI)) - stirlingError(shape);
  const slopeByShape = -digammaLessLog(shape);
  return {
    terms(y, eta, _trials, into) {
      const logRatio = Math.log(y) - eta;
      const ratio = Math.exp(logRatio);
      into[0] = shape * (logRatio - (ratio - 1));
      into[1] = shape * (ratio - 1);
      into[2] = -shape * ratio;
      into[3] = shape * ratio;
    },
    constant: (y) => byShape - Math.log(y),
    slopes(y, eta, _trials, into) {
      const logRatio = Math.log(y) - eta;
      const ratio = Math.exp(logRatio);
      into[0] = logRatio - (ratio - 1) + slopeByShape;
      into[1] = ratio - 1;
      into[2] = -ratio;
    },
    mean: (eta) => Math.exp(eta),
    variance: (eta) => Math.exp(2 * eta) / shape,
    meanVariance: (mean, sd) => meanPower(2, mean, sd) / shape,
    cdf: (y, eta) => (y > 0 ? gammaBelow(shape, shape * y * Math.exp(-eta)) : 0),
  };
}
