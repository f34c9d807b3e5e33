import type { Conditioned } from "../domains/conditioner.js";
import { lengthOf, type Spread } from "../domains/spread.js";
import { Window } from "../domains/window.js";
import { joinArrays } from "../numerics/arrays.js";
import type { Vector } from "../numerics/small-matrix.js";
import { gramOf, sumOnLeader, type Gram } from "./gram.js";
import { pointMoments } from "./point-moments.js";
import { CELL, EFFECT, TIME, VALUE, WEIGHTS } from "./row-packs.js";
import { extraColumns, type Extras } from "./rows.js";
import type { Structure } from "./structure.js";

/** So many rows are copied into columns at a time. */
const BATCH = 4096;

/**
 * The rows next to a rank's knots, as the matrix W that maps the latent unknowns to their linear predictors. Every rank
 * makes the same calls at the same time.
 */
export class KnotRows {
  readonly count: number;
  readonly value: Float64Array;
  readonly trials: Float64Array;
  /** η where all the unknowns are 0: the offset, and the ordinary regression. */
  readonly base: Float64Array;
  /** 0 for a row that lies before this rank's first knot, which the rank before it counts. */
  readonly isOwn: Uint8Array;
  private readonly pack: Float64Array;
  private readonly width: number;
  private readonly firstCovariate: number;
  private readonly near: Window;
  /** The knots that the rows touch. */
  private readonly knots: number[];
  private records?: Float64Array;

  constructor(
    private readonly spread: Spread,
    private readonly structure: Structure,
    packs: Iterable<Float64Array>,
    private readonly extras: Extras,
    ordinary: Vector,
  ) {
    const pack = (this.pack = joinArrays(Array.from(packs, (part) => part.slice())));
    const firstCovariate = (this.firstCovariate = WEIGHTS + structure.layout.corners);
    const firstExtra = firstCovariate + ordinary.length - 1;
    const columns = extraColumns(extras);
    const width = (this.width = firstExtra + columns.count);
    this.count = pack.length / width;
    this.value = this.column(VALUE);
    const orElse = (at: number | undefined, value: number) =>
      at === undefined ? new Float64Array(this.count).fill(value) : this.column(firstExtra + at);
    this.trials = orElse(columns.trials, 1);
    this.base = orElse(columns.offset, 0);
    this.isOwn = new Uint8Array(this.count);
    for (let row = 0; row < this.count; row++) {
      this.base[row] += ordinary[0];
      for (let j = 1; j < ordinary.length; j++)
        this.base[row] += ordinary[j] * pack[row * width + firstCovariate + j - 1];
      this.isOwn[row] = Number(pack[row * width + TIME] >= spread.own.from);
    }
    const beyond = structure.model.betweenKnots ? 1 : 0;
    this.near = Window.around(spread, beyond, beyond);
    const [from, to] = [Math.max(0, spread.own.from - beyond), Math.min(spread.knots, spread.own.to + beyond)];
    this.knots = Array.from({ length: lengthOf(spread.own) > 0 ? to - from : 0 }, (_, k) => from + k);
  }

  /** η = base + Wx */
  predict(x: Float64Array, eta: Float64Array): void {
    const { pack, width, base, spread, count, firstCovariate } = this;
    const { layout, model } = this.structure;
    const { sites, cells, corners } = layout;
    const slices = this.knots.map(this.near.read(x, spread.nodes));
    const all = spread.borderOf(x);
    const border = all.subarray(all.length - sites - layout.effects);
    const [fixed, terms, firstKnot] = [model.effects, model.effects + this.extras.groups, this.knots[0]];
    for (let row = 0, p = 0; row < count; row++, p += width) {
      const knot = pack[p + TIME] | 0;
      const late = pack[p + TIME] - knot;
      const first = corners * (pack[p + CELL] | 0);
      const early = slices[knot - firstKnot];
      let sum = base[row] + border[sites];
      for (let a = 0; a < corners; a++) {
        const node = cells[first + a];
        const u = late > 0 ? early[node] + late * (slices[knot + 1 - firstKnot][node] - early[node]) : early[node];
        sum += pack[p + WEIGHTS + a] * u;
      }
      for (let j = 1; j < fixed; j++) sum += pack[p + firstCovariate + j - 1] * border[sites + j];
      for (let j = fixed; j < terms; j++) sum += border[sites + (pack[p + firstCovariate + j - 1] | 0)];
      eta[row] = pack[p + EFFECT] < 0 ? sum : sum + border[pack[p + EFFECT] | 0];
    }
  }

  /** Wᵀr */
  pull(r: Float64Array): Float64Array {
    const { pack, width, spread, count, firstCovariate } = this;
    const { layout, model } = this.structure;
    const { sites, nodes, cells, corners } = layout;
    const [out, border] = [new Float64Array(spread.size), new Float64Array(sites + layout.effects)];
    const [fixed, terms] = [model.effects, model.effects + this.extras.groups];
    const [firstKnot, knots] = [spread.own.from, lengthOf(spread.own)];
    for (let row = 0, p = 0; row < count; row++, p += width) {
      const knot = (pack[p + TIME] | 0) - firstKnot;
      const late = pack[p + TIME] - firstKnot - knot;
      const first = corners * (pack[p + CELL] | 0);
      for (let a = 0; a < corners; a++) {
        const at = knot * nodes + cells[first + a];
        const part = r[row] * pack[p + WEIGHTS + a];
        if (knot >= 0) out[at] += (1 - late) * part;
        if (late > 0 && knot + 1 < knots) out[at + nodes] += late * part;
      }
      if (knot < 0) continue;
      border[sites] += r[row];
      for (let j = 1; j < fixed; j++) border[sites + j] += r[row] * pack[p + firstCovariate + j - 1];
      for (let j = fixed; j < terms; j++) border[sites + (pack[p + firstCovariate + j - 1] | 0)] += r[row];
      if (pack[p + EFFECT] >= 0) border[pack[p + EFFECT] | 0] += r[row];
    }
    sumOnLeader(spread, [border]);
    if (spread.communicator.rank === 0) out.set(border, out.length - border.length);
    return out;
  }

  /** WᵀDW. Its records last until the next call. */
  gram(weights: Float64Array): Gram {
    const { count } = extraColumns(this.extras);
    const gram = gramOf(this.spread, this.structure, [this.pack], count, weights, this.records?.fill(0));
    this.records = gram.records;
    return gram;
  }

  /** The diagonal of WΣWᵀ. */
  variances({ kept, corner: ownCorner }: Conditioned, into: Float64Array): void {
    const { spread, knots, pack, width, firstCovariate } = this;
    const { layout, model } = this.structure;
    const { corners } = layout;
    const recordAt = this.near.read(kept, layout.slots);
    const corner = spread.knots > 1 ? spread.communicator.broadcast(ownCorner) : ownCorner;
    if (this.count === 0) return;
    const records = knots.length > lengthOf(spread.own) ? joinArrays(knots.map(recordAt)) : kept;
    const each = (value: number) => new Array<number>(model.effects).fill(value);
    const standardisation = { centre: each(0), scale: each(1), ordinary: each(0) };
    const mean = new Float64Array(knots.length * layout.nodes + layout.sites + layout.effects);
    const momentsAt = pointMoments({ mean, records, corner, standardisation }, layout);
    for (let from = 0; from < this.count; from += BATCH) {
      const to = Math.min(this.count, from + BATCH);
      const column = (at: number) => this.column(at, from, to);
      const columns = (first: number, length: number) => Array.from({ length }, (_, j) => column(first + j));
      const [weights, positions] = [new Float64Array(corners * (to - from)), column(TIME)];
      for (let i = 0; i < to - from; i++) {
        positions[i] -= knots[0];
        for (let a = 0; a < corners; a++) weights[corners * i + a] = pack[(from + i) * width + WEIGHTS + a];
      }
      const rows = {
        cell: new Int32Array(column(CELL)),
        weights,
        positions,
        effect: new Int32Array(column(EFFECT)),
        covariates: columns(firstCovariate, model.effects - 1),
        levels: columns(firstCovariate + model.effects - 1, this.extras.groups),
      };
      into.set(momentsAt(rows).variance, from);
    }
  }

  private column(at: number, from = 0, to = this.count): Float64Array {
    const values = new Float64Array(to - from);
    for (let i = 0, p = from * this.width + at; i < values.length; i++, p += this.width) values[i] = this.pack[p];
    return values;
  }
}
