import { sequence } from "../../../partitions/graph.js";
import { matrix, type Matrix } from "../../dense/matrix.js";
import { lengthOf, Spread } from "../spread.js";
import type { StencilValues } from "../stencil.js";
import { Window, type Slices } from "../window.js";
import { CosinePreconditioner } from "./cosine.js";
import type { KrylovSystem, Noise, Preconditioner } from "./preconditioner.js";

/**
 * The fields that are piecewise linear in time, with a joint about every `spacing` knots, together with the border's
 * sparse unknowns. Only that coarse field goes through the cosine preconditioner and its all-to-all exchanges.
 */
export class CoarseLevel implements Preconditioner {
  readonly nonzeros: number;
  readonly stored: number;
  private readonly coarse: Spread;
  private readonly window: Window;
  private readonly cosine: CosinePreconditioner;

  constructor(
    private readonly system: KrylovSystem,
    spacing: number,
  ) {
    const { communicator, nodes, knots, border, own } = system.spread;
    this.coarse = new Spread(communicator, { nodes, knots: Math.ceil(knots / spacing), border });
    const [first, last] = [this.jointsOf(own.from)[0][0], this.jointsOf(own.to - 1)[1][0]];
    this.window = new Window(this.coarse, sequence(lengthOf(own) > 0 ? last + 1 - first : 0, first));
    this.cosine = new CosinePreconditioner(system, this.coarse, (profile) =>
      Float64Array.from({ length: knots }, (_, t) =>
        this.jointsOf(t).reduce((sum, [c, weight]) => sum + weight * profile[c], 0),
      ),
    );
    ({ nonzeros: this.nonzeros, stored: this.stored } = this.cosine);
  }

  setData(records: Float64Array): void {
    this.cosine.setData(records);
  }

  factor(values: StencilValues): number | undefined {
    return this.cosine.factor(values) === undefined ? undefined : NaN;
  }

  solve({ rows, data }: Matrix, into: Matrix): void {
    const { coarse } = this;
    const x = matrix(rows, coarse.size);
    const { at, deliver } = this.window.collect(x.data, coarse.nodes, rows);
    this.eachPair(data, rows, at, (fine, joint, weight) => {
      for (let p = 0; p < fine.length; p++) joint[p] += weight * fine[p];
    });
    deliver();
    x.data.set(data.subarray(rows * this.system.spread.fieldSize), rows * coarse.fieldSize);
    this.cosine.solve(x, x);
    this.refine(x, into);
  }

  draw(noise: Noise, into: Matrix): void {
    const x = matrix(into.rows, this.coarse.size);
    this.cosine.draw(noise, x);
    this.refine(x, into);
  }

  private refine({ rows, data }: Matrix, into: Matrix): void {
    into.data.fill(0).set(data.subarray(rows * this.coarse.fieldSize), rows * this.system.spread.fieldSize);
    this.eachPair(into.data, rows, this.window.read(data, this.coarse.nodes, rows), (fine, joint, weight) => {
      for (let p = 0; p < fine.length; p++) fine[p] += weight * joint[p];
    });
  }

  /** The joints on either side of a knot, with their weights. Beyond the outer ones a field is constant. */
  private jointsOf(knot: number): [joint: number, weight: number][] {
    const joints = this.coarse.knots;
    const place = Math.max(0, Math.min(joints - 1, ((knot + 0.5) * joints) / this.system.spread.knots - 0.5));
    const before = Math.floor(place);
    return [
      [before, 1 - (place - before)],
      [Math.min(joints - 1, before + 1), place - before],
    ];
  }

  private eachPair(
    x: Float64Array,
    rows: number,
    at: Slices,
    visit: (fine: Float64Array, joint: Float64Array, weight: number) => void,
  ): void {
    const { own, nodes } = this.system.spread;
    for (let t = own.from; t < own.to; t++) {
      const fine = x.subarray((t - own.from) * nodes * rows, (t + 1 - own.from) * nodes * rows);
      for (const [joint, weight] of this.jointsOf(t)) visit(fine, at(joint), weight);
    }
  }
}
