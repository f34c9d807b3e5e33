import type { PriorAlgebra } from "../fields/prior-algebra.js";
import { scalesOf, type Scales } from "../fields/scales.js";
import { separablePrior } from "../fields/separable-prior.js";
import { applyPrecisions, coefficientsOf } from "../fields/spde.js";
import type { Workspace } from "../sparse/workspace.js";
import { asFirst, FIRST, SECOND, type Fields, type SummandAlgebra } from "./fields.js";
import type { Hyperparameters } from "./hyperparameters.js";
import { chooseAlgebra } from "./prior-choice.js";
import type { Variant } from "./spatial-field.js";
import type { Structure } from "./structure.js";

/** Fields without a shape. Their precisions are sums of a few matrices that no hyperparameter changes. */
export function stationaryFields(structure: Structure, workspace: Workspace): Fields {
  const { spde, model, second, stencil } = structure;
  const spdes = second ? [spde, second.spde] : [spde];
  const names = [FIRST, SECOND];

  function scalesAt(theta: Hyperparameters, k: number): Scales {
    const { stretchEast, stretchNortheast } = theta;
    const stretches = model.anisotropic ? { stretchEast, stretchNortheast } : undefined;
    return scalesOf(spdes[k].orders, spde.space, k === 0 ? theta : asFirst(theta), stretches);
  }

  const byName =
    (evaluate: PriorAlgebra["evaluate"], k: number): SummandAlgebra =>
    (theta, wanted, vectors) => {
      const terms = evaluate(scalesAt(theta, k), vectors);
      return { ...terms, slopes: wanted.map((name) => terms.slopes[names[k].indexOf(name)]) };
    };

  return {
    summands: spdes.map((own, k) => ({
      names: names[k],
      pulls(theta, wanted, xAt, span) {
        const scales = scalesAt(theta, k);
        const tables = wanted.map((name) => coefficientsOf(own, scales, names[k].indexOf(name)));
        return applyPrecisions(own, tables, xAt, span);
      },
    })),

    values(theta, name, corner) {
      const [u, v] = spdes.map((_, k): Variant | undefined => {
        if (name === undefined) return [scalesAt(theta, k)];
        return names[k].includes(name) ? [scalesAt(theta, k), names[k].indexOf(name)] : undefined;
      });
      if (second) return second.values(u, v, corner);
      const { classes, blocks, terms } = stencil;
      return { coefficients: u ? coefficientsOf(spde, ...u) : new Float64Array(classes * blocks * terms), corner };
    },

    algebras(solver, costs) {
      const others = solver.spread.communicator.rank === 0 ? spdes.slice(1) : [];
      const first = chooseAlgebra(structure, solver, workspace, costs);
      return [first, ...others.map((own) => separablePrior(own, workspace).evaluate)].map(byName);
    },
  };
}
