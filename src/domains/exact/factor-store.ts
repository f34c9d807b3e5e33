import type { Analysis } from "../../sparse/analysis.js";
import {
  allocateFactors,
  factorIn,
  factorise,
  factorLength,
  type Factor,
  type Factorisation,
} from "../../sparse/factor.js";
import type { Workspace } from "../../sparse/workspace.js";
import type { Assignment } from "./assignment.js";
import { assemble, partOfTable, type DomainValues } from "./shape-values.js";
import { tabulate, type StencilValues } from "../stencil.js";

const total = (lengths: readonly number[]) => lengths.reduce((sum, length) => sum + length, 0);

/**
 * The factors of one rank's domains. Where memory is short, some domains keep only their children's Schur complements,
 * which are far smaller, and are factored again in common storage whenever their factor is needed.
 */
export class FactorStore {
  private factors?: Map<number, Factor>;
  /** For each domain that is factored again, its children's Schur complements. */
  private readonly recipes = new Map<number, readonly Float64Array[]>();
  private readonly common: Float64Array[] = [];
  private inCommon = -1;
  private values?: StencilValues;
  private tables: Float64Array[] = [];

  constructor(
    private readonly workspace: Workspace,
    private readonly assignment: Assignment,
    /** For each domain. */
    private readonly analyses: readonly Analysis[],
    private readonly valuesOf: (domain: number) => DomainValues,
  ) {}

  /** The numbers stored with all factors kept, and with as few as possible. */
  lengths(): { most: number; least: number } {
    const most = total(this.analyses.map(factorLength));
    const savings = this.analyses.map((_, d) => this.saving(d));
    const common = this.analyses.reduce((most, a, d) => Math.max(most, savings[d] > 0 ? factorLength(a) : 0), 0);
    return { most, least: Math.min(most, most - total(savings) + common) };
  }

  /** Gives up this share of what can be saved. Returns the operations of factoring those domains once more. */
  economise(share: number): number {
    const { most, least } = this.lengths();
    let [saved, common, operations] = [0, 0, 0];
    this.analyses.forEach((analysis, d) => {
      if (saved - common >= share * (most - least) || this.saving(d) === 0) return;
      this.recipes.set(d, []);
      saved += this.saving(d);
      common = Math.max(common, factorLength(analysis));
      operations += analysis.operations;
    });
    return operations;
  }

  /** Sets the values for the factorisations that follow. */
  begin(values: StencilValues): void {
    const { shapes, layout, tableSlots } = this.assignment;
    const { table, coefficients } = values;
    this.values = values;
    this.factors ??= this.allocate();
    this.tables = shapes.map((shape) => {
      if (table) return partOfTable(shape, table, tableSlots);
      return layout.terms > 0 ? tabulate(shape, layout, coefficients) : new Float64Array(0);
    });
  }

  compute(d: number, cliques: readonly Float64Array[]): Factorisation {
    const [domain, analysis] = [this.assignment.domains[d], this.analyses[d]];
    const { dataWeight, corner } = this.values as StencilValues;
    const values = domain.parent ? this.workspace.take("values", analysis.entryTarget.length) : corner;
    assemble(this.assignment.shapes[domain.shape], this.tables[domain.shape], this.valuesOf(d), dataWeight, values);
    if (this.recipes.has(d)) {
      this.recipes.set(d, cliques);
      this.inCommon = d;
    }
    return factorise(this.factorOf(d), values, this.workspace, cliques);
  }

  /** A domain's factor. It may be overwritten by the next call. */
  factorOf(d: number): Factor {
    const recipe = this.recipes.get(d);
    if (!recipe) return this.factors?.get(d) as Factor;
    if (this.inCommon !== d) this.compute(d, recipe);
    return factorIn(this.common, this.analyses[d]);
  }

  private allocate(): Map<number, Factor> {
    const kept = Array.from(this.analyses.keys()).filter((d) => !this.recipes.has(d));
    return new Map(allocateFactors(kept.map((d) => this.analyses[d])).map((factor, k) => [kept[k], factor]));
  }

  private saving(d: number): number {
    const { cliques } = this.analyses[d];
    return Math.max(0, factorLength(this.analyses[d]) - total(cliques.map(({ relative }) => relative.length ** 2)));
  }
}
