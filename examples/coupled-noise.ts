// A Matérn field of range 1 on [−1.5, 1.5]², held at 0 on the boundary. `result` is its exact variance at the centre on
// 24×24 squares, where free space has 2/π. Beside it, an unrelated mesh of 14×14 squares follows the same white noise.
import { boxMesh } from "whittle-gmrf/mesh";
import { nodalMaternLevels, multilevelMean } from "whittle-gmrf/multilevel";

const meshes = [14, 24].map((cells) => boxMesh([cells, cells], { from: [-1.5, -1.5], to: [1.5, 1.5] }));
const matern = nodalMaternLevels({ meshes, range: 1, sigma: Math.sqrt(2 / Math.PI), boundary: "dirichlet" });
const atCentre = (level: number, input: Float64Array) => matern.field(level, input)[(matern.size(level) - 1) / 2];

// The field is linear in the normal numbers, three for each triangle. So its variance is a sum over them, one at a time.
let result = 0;
for (let k = 0; k < meshes[1].triangles.length; k++) {
  const one = (count: number) => new Float64Array(count).with(k, 1);
  result += atCentre(1, matern.draw(1, { normals: one, uniforms: one })) ** 2;
}

// With independent noise, the difference between the meshes would have about twice the field's variance.
const { levels } = await multilevelMean({ model: { ...matern, evaluate: atCentre }, samples: [2, 1000], seed: 1 });
console.log(JSON.stringify({ result, sampled: levels[1].plainVariance, ofDifference: levels[1].variance }));
