import { elementsOf, facetMassOf, stiffnessOf, type Elements } from "../mesh/assembly.js";
import { dot } from "../mesh/mesh.js";
import { boundaryOf, compassOf, soundSimplices, type Facet } from "../mesh/simplices.js";
import { entryColumns, findEntry } from "../sparse/sparse-matrix.js";
import { transportOf } from "./advection-model.js";
import { tensorOf } from "./anisotropy.js";
import type { FieldShape, ShapeParameters } from "./field-shape.js";
import { robinCoefficients } from "./robin.js";
import { stiffnessWith, type Space } from "./space.js";

/** The lumped mass M, and K on the pattern of the stiffness. */
export type LumpedPencil = Readonly<Record<"mass" | "operator", Float64Array>>;

/** The spatial matrices of a shaped field, for any of its parameters. */
export class ShapedOperator {
  private readonly column: Int32Array;
  private cells?: Elements;
  private facets?: Facet[];
  private derivatives?: Float64Array[];

  /** `covariate` is that of the range, at the nodes. */
  constructor(
    readonly space: Space,
    readonly shape: FieldShape,
    private readonly covariate?: Float64Array,
  ) {
    this.column = entryColumns(space.stiffness);
  }

  /**
   * Of 1 − ∇·H∇ in the metric κ², where κ is `kappa` at a covariate of 0. In that metric the field is stationary, so its
   * variance stays the same where the range varies slowly.
   */
  pencil(kappa: number, parameters: ShapeParameters): LumpedPencil {
    const { space, column, covariate } = this;
    const { dimension, stiffness, directions } = space;
    const { rangeRatio, stretchEast, stretchNortheast } = parameters;
    const local = space.mass.map((_, i) => (covariate ? kappa * rangeRatio ** -covariate[i] : kappa));
    const mass = space.mass.map((own, i) => own * local[i] ** dimension);
    const plain =
      directions.length > 1
        ? stiffnessWith(space, tensorOf({ stretchEast, stretchNortheast }).weights)
        : stiffness.value;
    const operator = dimension === 2 ? plain.slice() : this.inVolume(local);
    const rim = this.shape.boundaryCondition === "robin" ? this.rim(kappa) : undefined;
    for (let p = 0; p < operator.length; p++)
      if (stiffness.row[p] === column[p]) operator[p] += mass[column[p]] + (rim?.[p] ?? 0);
    return { mass, operator };
  }

  /**
   * What takes a field to its derivative along the flow, on the pattern of the stiffness. Where a strong flow enters, a
   * Neumann rim would hold several times the variance, and the flow would carry that inside. So there the condition turns
   * into κu + ∂u/∂n = 0, by the share p²/(p² + 4) for the Péclet number p of the entering flow.
   */
  transport(kappa: number, { flowEast, flowNorth, rangeTime }: ShapeParameters): Float64Array {
    const { mass, stiffness } = this.space;
    const [east, north] = (this.derivatives ??= [0, 1].map((axis) => this.derivativeAlong(axis)));
    const values = east.map((value, p) => flowEast * value + flowNorth * north[p]);
    const diffusion = 2 / (kappa * rangeTime);
    for (const { nodes, measure, normal, cell } of this.shape.boundaryCondition === "robin" ? [] : this.boundary()) {
      const [toEast, toNorth] = this.compass(cell);
      const peclet = Math.max(0, -flowEast * dot(toEast, normal) - flowNorth * dot(toNorth, normal)) / diffusion;
      const loss = (diffusion * measure * peclet ** 2) / (peclet ** 2 + 4) / 2;
      for (const i of nodes) values[findEntry(stiffness, i, i)] += loss / mass[i];
    }
    return values;
  }

  private boundary(): Facet[] {
    return (this.facets ??= boundaryOf(this.elements()));
  }

  private compass(cell: number): ReturnType<typeof compassOf> {
    return compassOf(this.elements(), cell, this.space.radius !== undefined);
  }

  private elements(): Elements {
    return (this.cells ??= elementsOf(soundSimplices(this.space.mesh)));
  }

  private inVolume(kappa: Float64Array): Float64Array {
    if (!this.covariate) return this.space.stiffness.value.map((value) => kappa[0] * value);
    const { cells } = this.elements();
    const meanOn = (c: number) => cells.subarray(4 * c, 4 * c + 4).reduce((sum, node) => sum + kappa[node], 0) / 4;
    return stiffnessOf(this.elements(), meanOn);
  }

  /** A facet so long that no cell is within reach of it lies far from all data, and takes κ. */
  private rim(kappa: number): Float64Array {
    const elements = this.elements();
    const facets = this.boundary();
    const weights = robinCoefficients(elements, kappa, "radial", facets).map(
      (beta) => kappa ** (elements.dimension - 2) * (Number.isNaN(beta) ? kappa : beta),
    );
    return facetMassOf(elements, "lumped", facets, weights);
  }

  /** C⁻¹∫ψ_i γ·∇ψ_j for a unit flow to the east or the north. Unlike ∇·(γu), it heaps nothing up where the flow leaves. */
  private derivativeAlong(axis: number): Float64Array {
    const { mass, stiffness } = this.space;
    const elements = this.elements();
    const flow = Array.from(elements.measure, (_, c) => this.compass(c)[axis]);
    const { advection } = transportOf(elements, flow);
    const next = stiffness.columnStart.slice();
    return advection.map((_, p) => -advection[next[stiffness.row[p]]++] / mass[stiffness.row[p]]);
  }
}
