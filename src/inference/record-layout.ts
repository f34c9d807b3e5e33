import { CELL_EDGES, cellsOf, cornerCount, meshEdges, nodeCount, type CellMesh } from "../mesh/mesh.js";

/**
 * The entries that a row of data can touch. They are where the data's Gram matrix is not zero, and where prediction
 * needs the posterior covariance, so both are kept as one record for each knot. A record holds, in this order:
 *
 *  - each node with itself; each edge's two ends; each node with each effect;
 *  - each site effect with the corners of its site's cell;
 *  - and if there is time, with the next knot: each node with itself; each edge from low to high and from high to low.
 *
 * The border lists the site effects and then the effects: the fixed ones, and the levels of any groups. Its own entries,
 * the corner, are each site effect with itself; each site effect with each effect; and the effects' lower triangle by rows.
 * Saved fits depend on this order.
 */
export class RecordLayout {
  readonly nodes: number;
  readonly sites: number;
  /** The nodes of each cell, and how many one has. */
  readonly cells: Int32Array;
  readonly corners: number;
  readonly edges: ReturnType<typeof meshEdges>;
  /** The number of slots within one knot, and with those that reach the next. */
  readonly sameKnotSlots: number;
  readonly slots: number;
  readonly cornerLength: number;
  readonly edgesPerCell: number;
  /** Which of a cell's edges joins its corners a and b, at 4a + b. */
  private readonly edgeBetween = new Int32Array(16);

  constructor(
    mesh: CellMesh,
    readonly effects: number,
    /** Empty without site effects. */
    readonly siteCell: Int32Array,
    readonly timed: boolean,
  ) {
    this.nodes = nodeCount(mesh);
    this.sites = siteCell.length;
    this.cells = cellsOf(mesh);
    this.corners = cornerCount(mesh);
    this.edges = meshEdges(mesh);
    const ends = CELL_EDGES[cornerCount(mesh)];
    this.edgesPerCell = ends.length;
    ends.forEach(([a, b], k) => (this.edgeBetween[4 * a + b] = this.edgeBetween[4 * b + a] = k));
    this.sameKnotSlots = this.site(this.sites, 0);
    this.slots = this.sameKnotSlots + (timed ? this.nodes + 2 * this.edges.low.length : 0);
    this.cornerLength = this.effectPair(effects, 0);
  }

  /** Corners a and b of a cell, at one knot. */
  pair(cell: number, a: number, b: number): number {
    return a === b ? this.cells[this.corners * cell + a] : this.nodes + this.edge(cell, a, b);
  }

  /** Corner a at a knot, and corner b at the next. */
  laggedPair(cell: number, a: number, b: number): number {
    const { cells, corners } = this;
    if (a === b) return this.sameKnotSlots + cells[corners * cell + a];
    const downwards = cells[corners * cell + a] > cells[corners * cell + b] ? 1 : 0;
    return this.sameKnotSlots + this.nodes + 2 * this.edge(cell, a, b) + downwards;
  }

  effect(node: number, j: number): number {
    return this.nodes + this.edges.low.length + node * this.effects + j;
  }

  site(site: number, corner: number): number {
    return this.effect(this.nodes, 0) + this.corners * site + corner;
  }

  /** In the corner. A site effect's own entry there is at its own index. */
  siteWithEffect(site: number, j: number): number {
    return this.sites + site * this.effects + j;
  }

  /** In the corner. */
  effectPair(i: number, j: number): number {
    const row = Math.max(i, j);
    return this.siteWithEffect(this.sites, 0) + (row * (row + 1)) / 2 + Math.min(i, j);
  }

  /** The two ends of each slot of a record. Border unknown b is `nodes + b`. */
  slotEnds(): { from: Int32Array; to: Int32Array } {
    const { nodes, sites, effects, edges, cells, corners, sameKnotSlots, timed } = this;
    const [from, to] = [new Int32Array(this.slots), new Int32Array(this.slots)];
    const set = (slot: number, a: number, b: number) => {
      from[slot] = a;
      to[slot] = b;
    };
    for (let i = 0; i < nodes; i++) {
      set(i, i, i);
      if (timed) set(sameKnotSlots + i, i, i);
      for (let j = 0; j < effects; j++) set(this.effect(i, j), i, nodes + sites + j);
    }
    edges.low.forEach((low, e) => {
      set(nodes + e, low, edges.high[e]);
      if (timed) set(sameKnotSlots + nodes + 2 * e, low, edges.high[e]);
      if (timed) set(sameKnotSlots + nodes + 2 * e + 1, edges.high[e], low);
    });
    this.siteCell.forEach((cell, s) => {
      for (let k = 0; k < corners; k++) set(this.site(s, k), cells[corners * cell + k], nodes + s);
    });
    return { from, to };
  }

  /** The two ends of each entry of the corner, as border unknowns. */
  cornerEnds(): { row: Int32Array; column: Int32Array } {
    const { sites, effects } = this;
    const [row, column] = [new Int32Array(this.cornerLength), new Int32Array(this.cornerLength)];
    for (let s = 0; s < sites; s++) row[s] = column[s] = s;
    for (let j = 0; j < effects; j++) {
      for (let b = 0; b <= sites + j; b++) {
        const entry = b < sites ? this.siteWithEffect(b, j) : this.effectPair(j, b - sites);
        row[entry] = sites + j;
        column[entry] = b;
      }
    }
    return { row, column };
  }

  private edge(cell: number, a: number, b: number): number {
    return this.edges.ofCell[this.edgesPerCell * cell + this.edgeBetween[4 * a + b]];
  }
}
