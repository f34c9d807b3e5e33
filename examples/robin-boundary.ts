// The variance of a field on the unit square, over that of free space. `result` is that at the middle of an edge, with the
// optimal Robin boundary.
import { maternField, optimalRobin, type MaternOptions } from "whittle-gmrf/fields";
import { boxMesh } from "whittle-gmrf/mesh";

const [mesh, range] = [boxMesh([64, 64]), Math.sqrt(8) / 11];
const places = { centre: 32 * 65 + 32, edge: 32 * 65, firstCorner: 0, otherCorner: 64 * 65 };

function variancesWith(boundary: MaternOptions["boundary"]): Record<string, number> {
  const field = maternField({ mesh, range, boundary, mass: "consistent" });
  const varianceAt = (node: number) => field.applyCovariance(new Float64Array(field.size).with(node, 1))[node];
  return Object.fromEntries(Object.entries(places).map(([name, node]) => [name, varianceAt(node)]));
}

const robin = variancesWith(await optimalRobin({ mesh, range, rule: "centroid" }));
console.log(JSON.stringify({ result: robin.edge, robin, neumann: variancesWith("neumann") }));
