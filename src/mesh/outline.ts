import { ontoSurface, type Chart } from "./chart.js";
import { flatten, nextCorner, type Triangulation } from "./delaunay.js";
import { distance, distanceToSegment, dot, minus, norm, plus, times, unit, type Vector } from "./mesh.js";
import { polygonTester } from "./polygons.js";

/** Polygons in space: each is its outer ring and then its holes. */
export type Rings = readonly (readonly (readonly Vector[])[])[];

/**
 * The corners that keep a ring within `tolerance` of itself (Douglas and Peucker, "Algorithms for the reduction of the
 * number of points required to represent a digitized line or its caricature").
 */
function simplify(ring: readonly Vector[], tolerance: number): Vector[] {
  const farthestFrom = (point: Vector) =>
    ring.reduce((best, next, k) => (distance(next, point) > distance(ring[best], point) ? k : best), 0);
  const first = farthestFrom(ring[0]);
  const closed = [...ring.slice(first), ...ring.slice(0, first + 1)];
  const kept = new Uint8Array(ring.length).fill(1, 0, 1);
  for (const open = [[0, ring.length]]; open.length > 0;) {
    const [from, to] = open.pop() as number[];
    let [worst, largest] = [-1, tolerance];
    for (let k = from + 1; k < to; k++) {
      const away = distanceToSegment(closed[k], closed[from], closed[to]);
      if (away > largest) [worst, largest] = [k, away];
    }
    if (worst < 0) continue;
    kept[worst] = 1;
    open.push([from, worst], [worst, to]);
  }
  return closed.filter((_, k) => kept[k]);
}

const keyOf = (a: number, b: number) => Math.min(a, b) * 2 ** 26 + Math.max(a, b);

/**
 * A boundary that a triangulation is made to follow, by halving its sides until no point lies in the circle on any
 * (Ruppert's conforming Delaunay triangulation). Detail below `floor` is given up, so that sharp corners and sides that
 * cross cannot keep it going for ever.
 */
export class Outline {
  /** The exact places of its nodes, by their numbers among the points. */
  readonly inWorld = new Map<number, Vector>();
  readonly contains: (point: Vector) => boolean;
  /** Whether a point is within `floor` of the boundary. */
  readonly isNear: (point: Vector) => boolean;
  private readonly rings: Rings;
  private readonly sides = new Map<number, [number, number]>();
  private points: readonly Vector[] = [];
  private add: (point: Vector) => void = () => undefined;

  constructor(
    polygons: Rings,
    private readonly chart: Chart,
    readonly floor: number,
  ) {
    this.rings = polygons
      .map((rings) => rings.map((ring) => simplify(ring, floor * chart.scale)))
      .flatMap((rings) => (rings[0].length > 2 ? [rings.filter((ring) => ring.length > 2)] : []));
    const flat = (ring: readonly Vector[]) =>
      Float64Array.from(ring.flatMap((point) => flatten(chart.fromWorld(point), chart.radius)));
    const tester = this.rings.length > 0 ? polygonTester(this.rings.map((rings) => rings.map(flat))) : undefined;
    this.contains = (point) => tester?.contains(...flatten(point, chart.radius)) ?? false;
    this.isNear = (point) => tester?.isNear(...flatten(point, chart.radius), 2 * floor) ?? false;
  }

  /** Adds the corners to `points`, by means of `add`. */
  start(points: readonly Vector[], add: (point: Vector) => void): void {
    [this.points, this.add] = [points, add];
    const known = new Map<string, number>();
    for (const ring of this.rings.flat()) {
      const nodes = ring.map((corner) => {
        const key = this.chart.fromWorld(corner).join();
        return known.get(key) ?? (known.set(key, points.length), this.node(corner, this.chart.fromWorld(corner)));
      });
      nodes.forEach((a, k) => a !== nodes.at(k - 1) && this.side(a, nodes.at(k - 1) as number));
    }
  }

  /** Halves the sides that a triangulation lacks or that have a point in their circle. Tells whether there were any. */
  repair({ triangles }: Triangulation): boolean {
    const [seen, faulty] = [new Set<number>(), new Set<number>()];
    triangles.forEach((a, e) => {
      const key = keyOf(a, triangles[nextCorner(e)]);
      if (
        this.sides.has(key) &&
        seen.add(key) &&
        this.encroaches(this.points[triangles[nextCorner(nextCorner(e))]], key)
      )
        faulty.add(key);
    });
    const before = this.points.length;
    for (const key of [...this.sides.keys()]) if (faulty.has(key) || !seen.has(key)) this.halve(key);
    return this.points.length > before;
  }

  /** If a new point would lie in the circle of a side of these triangles, halves that instead and says so. */
  deflects(point: Vector, { triangles }: Triangulation, cavity: readonly number[]): boolean {
    const edges = cavity.flatMap((t) =>
      [0, 1, 2].map((k) => keyOf(triangles[3 * t + k], triangles[nextCorner(3 * t + k)])),
    );
    const key = edges.find((edge) => this.sides.has(edge) && this.encroaches(point, edge));
    if (key !== undefined) this.halve(key);
    return key !== undefined;
  }

  private encroaches(point: Vector, key: number): boolean {
    const [a, b] = this.sides.get(key) as [number, number];
    return dot(minus(this.points[a], point), minus(this.points[b], point)) < 0;
  }

  private halve(key: number): void {
    const [a, b] = this.sides.get(key) as [number, number];
    if (distance(this.points[a], this.points[b]) < this.floor) return;
    const [from, to] = [a, b].map((node) => this.inWorld.get(node) as Vector);
    const middle = times(plus(from, to), 0.5);
    const onSurface = this.chart.radius === Infinity ? middle : times(unit(middle), norm(from));
    const node = this.node(onSurface, ontoSurface(times(plus(this.points[a], this.points[b]), 0.5), this.chart.radius));
    this.sides.delete(key);
    this.side(a, node);
    this.side(node, b);
  }

  private node(inWorld: Vector, point: Vector): number {
    this.inWorld.set(this.points.length, inWorld);
    this.add(point);
    return this.points.length - 1;
  }

  private side(a: number, b: number): void {
    this.sides.set(keyOf(a, b), [a, b]);
  }
}
