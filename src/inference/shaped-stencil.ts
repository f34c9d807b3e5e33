import { concatenate } from "../domains/domain.js";
import type { Stencil } from "../domains/stencil.js";
import { bandRowSums } from "../fields/band.js";
import { reachesOf, type FieldShape } from "../fields/field-shape.js";
import { MODELS } from "../fields/models.js";
import type { Piece } from "../fields/piece.js";
import { patternOf } from "../fields/space.js";
import { spdeOf, type Spde } from "../fields/spde.js";
import { WidePattern, type Pattern } from "../fields/wide-pattern.js";
import { joinArrays } from "../numerics/arrays.js";
import { findEntry, multiplySparse, type SparseMatrix } from "../sparse/sparse-matrix.js";
import { withLayer } from "./layers.js";
import { modelSlots, type Slots } from "./model-stencil.js";
import type { RecordLayout } from "./record-layout.js";

function addWeighted(
  table: Float64Array,
  block: Uint8Array,
  weights: Float64Array,
  places: Int32Array,
  matrix: Float64Array,
) {
  for (let s = 0; s < places.length; s++)
    if (weights[block[s]] !== 0 && places[s] >= 0) table[s] += weights[block[s]] * matrix[places[s]];
}

/** The stencil of fields with a shape, whose values come as a table. Each summand after the first is a layer. */
export class ShapedStencil {
  readonly stencil: Stencil;
  readonly wide: WidePattern;
  /** The first field, and any second one, which has the first's boundary and the same covariate of its range. */
  readonly fields: readonly { readonly spde: Spde; readonly shape: FieldShape; readonly summands: number }[];
  /** For each layer, its summand among those of all the fields. */
  readonly order: readonly number[];
  /** Where each slot lies in the wide pattern, or −1; and the same for a layer's entries in the corner. */
  private readonly places: Int32Array;
  private readonly cornerPlaces?: Int32Array;

  constructor(
    private readonly spde: Spde,
    layout: RecordLayout,
    dataSlots: number,
    { shape, spatialField }: { readonly shape: FieldShape; readonly spatialField?: boolean },
  ) {
    const { space, axis } = spde;
    const lasting = {
      spde: spdeOf(MODELS.matern, space, { ...axis, knots: 1 }),
      shape: { boundaryCondition: shape.boundaryCondition, variesRange: shape.variesRange },
    };
    const fields = [{ spde, shape }, ...(spatialField ? [lasting] : [])];
    const byField = fields.map((field) => reachesOf(field.spde.orders, field.shape, space.dimension));
    this.fields = fields.map((field, k) => ({ ...field, summands: byField[k].length }));

    // A layer reaches as far as its own summand and the one before it do, so without time the narrowest go first.
    const all = byField.flat();
    this.order = Array.from(all.keys()).sort((a, b) => (axis.knots > 1 ? 0 : all[a][0] - all[b][0]));
    const reaches = this.order.map((k) => all[k]);
    const patterns: SparseMatrix[] = [];
    for (let reach = 0; reach <= Math.max(...reaches.flat()); reach++)
      patterns.push(reach <= 2 ? patternOf(space, reach) : multiplySparse(patterns[reach - 1], space.stiffness));
    const widest: Pattern = patterns[patterns.length - 1];
    const placesOf = ({ from, to }: Pick<Slots, "from" | "to">) =>
      from.map((i, s) => (to[s] < space.nodes ? findEntry(widest, i, to[s]) : -1));
    const atLags = reaches[0].map((reach) => patterns[reach]);
    let slots = modelSlots(spde, layout, atLags, dataSlots);
    const places = [placesOf(slots)];
    for (let k = 1; k < reaches.length; k++) {
      const [[before], [own]] = reaches.slice(k - 1);
      const layer = withLayer(slots, patterns[before], patterns[Math.max(before, own)]);
      slots = layer.slots;
      places.push(placesOf(layer.added));
      this.cornerPlaces = layer.inCorner && placesOf(layer.inCorner);
    }
    this.places = concatenate(...places);
    this.wide = new WidePattern(widest, space.stiffness);
    this.stencil = { ...slots, terms: 0, basis: new Float64Array(0), tabled: true };
  }

  /**
   * The values for the pieces of each summand. `corner` is that of the effects. With `alone`, the summands are left out of
   * the layers that follow them, and so the first stands by itself.
   */
  values(summands: readonly (readonly Piece[])[], corner: Float64Array, alone = false) {
    const { classes, blocks, block, reach } = this.stencil;
    const { places, cornerPlaces } = this;
    const width = reach + 1;
    const table = new Float64Array(classes * places.length);
    const lasting = new Float64Array(corner.length > 0 && !alone ? (cornerPlaces?.length ?? 0) : 0);
    summands.forEach((pieces, k) => {
      // The block of the summand's own layer with itself. Those of the next layer follow it.
      const own = width - 1 + 2 * k;
      for (const { band, matrix, skew } of pieces) {
        const sums = bandRowSums(band, k === 0 ? width : 1, skew ? -1 : 1);
        const total = sums.reduce((a, b) => a + b);
        this.spde.examples.forEach((t, c) => {
          const weights = new Float64Array(blocks + 2);
          if (k === 0) weights.set(band.subarray(t * width, (t + 1) * width));
          else weights[own] = total;
          if (!alone) weights.set([-sums[k === 0 ? t : 0], total], own + 1);
          addWeighted(table.subarray(c * places.length), block, weights, places, matrix);
        });
        for (let e = 0; cornerPlaces && e < lasting.length; e++) lasting[e] += total * matrix[cornerPlaces[e]];
      }
    });
    return { coefficients: new Float64Array(0), table, corner: joinArrays([corner, lasting]) };
  }
}
