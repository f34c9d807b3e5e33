import assert from "node:assert/strict";
import { maternField } from "whittle-gmrf/fields";
import { acousticModel, checkDerivatives, laplacePosterior } from "whittle-gmrf/inverse";
import { boxMesh } from "whittle-gmrf/mesh";
import { assertClose, build, dot, invert, multiply, range } from "../support/dense.js";
import { inputError, test } from "../support/harness.js";

const nodal = ({ vertices }, f) =>
  Float64Array.from(range(vertices.length / 3), (i) => f(...vertices.subarray(3 * i, 3 * i + 3)));
const wiggles = (length, rate) => Float64Array.from(range(length), (i) => Math.sin(rate * i * i + 1));
const varying = (x, y, z) => 1 + 0.2 * Math.sin(3 * x + 2 * y - z);

function fourierOf(velocity, duration, frequencies) {
  const shares = range(8000).map((n) => (n + 0.5) / 8000);
  const values = shares.map((share) => velocity(share * duration) / shares.length);
  const part = (k, f) => values.reduce((sum, value, n) => sum + value * f(-2 * Math.PI * k * shares[n]), 0);
  return range(frequencies)
    .flatMap((k) => [part(k, Math.cos), part(k, Math.sin)])
    .toSpliced(1, 1);
}

function small(dimension, more) {
  const within = (point) => point.map((value, axis) => (axis < dimension ? value : 0));
  const source = { impulse: within([1, -2, 0.5]), spaceSd: 0.3, peakTime: 0.2, timeSd: 0.1 };
  return {
    mesh: boxMesh(range(dimension).map(() => 3)),
    waveMesh: boxMesh(range(dimension).map(() => [5, 2, 1][dimension - 1])),
    degree: dimension === 3 ? 1 : 2,
    density: ([x]) => 1 + x,
    maxSpeed: 1.5,
    sources: [0.3, 0.8].map((x) => ({ ...source, at: within([x, 0.6, 0.4]) })),
    sensors: [...within([0.7, 0.15, 0.3]), ...within([0.1, 0.7, 0.9])],
    duration: 0.7,
    frequencies: 3,
    ...more,
  };
}

test("the prior and the spectrum on an interval are the closed forms", async () => {
  const [cells, theta, noise] = [200, 0.01, 0.01];
  const mesh = boxMesh([cells]);
  const prior = maternField({ mesh, range: Math.sqrt(12 * theta), sigma: Math.sqrt(2.5), mass: "consistent" });
  // The mean and the slope in each cell, scaled so that their squares sum to ∫m².
  const [mean, slope] = [Math.sqrt(1 / cells) / 2, Math.sqrt(1 / cells / 12)];
  const jvp = (m) => range(cells).flatMap((c) => [mean * (m[c] + m[c + 1]), slope * (m[c + 1] - m[c])]);
  const share = (w, c, sign) => (c >= 0 && c < cells ? mean * w[2 * c] + sign * slope * w[2 * c + 1] : 0);
  const vjp = (w) => range(cells + 1).map((i) => share(w, i, -1) + share(w, i - 1, 1));
  const problem = { prior, model: { linearize: (m) => ({ value: jvp(m), jvp, vjp }) } };
  const data = new Float64Array(2 * cells);
  const found = await laplacePosterior({ problem, data, noiseSd: noise, eigensolver: "lanczos", rank: 4 });
  const ratios = found.eigenvalues.map((value, k) => value * (noise * (1 + theta * (k * Math.PI) ** 2)) ** 2);
  assertClose(ratios, [1, 1, 1, 1], 1e-3);
  const variances = [0, 100, 200].map((i) => found.priorSd[i] ** 2);
  assertClose(variances, [5.001, 2.503, 5.001], 1e-3, "variances", 1);
  return `${found.eigenvalues.map((value) => value.toFixed(1))}; ${variances.map((value) => value.toFixed(4))}`;
});

test("with a radial anisotropy, the covariance of any two points is Φ(x)ᵀK⁻¹MK⁻¹Φ(y)", () => {
  const [mesh, alpha, beta] = [boxMesh([4, 4], { from: [-0.7, -0.7], to: [0.7, 0.7] }), 3, 0.05];
  const anisotropy = (x) => {
    const s = Math.hypot(...x);
    return build(3, 3, (i, j) => Number(i === j) - (0.96 * (2 * s - s * s) * x[i] * x[j]) / (s * s)).flat();
  };
  const [mass, k] = [0, 1].map(() => build(25, 25, () => 0));
  const places = [];
  for (const t of range(32)) {
    const nodes = Array.from(mesh.triangles.subarray(3 * t, 3 * t + 3));
    const [x, y] = [0, 1].map((axis) => nodes.map((i) => mesh.vertices[3 * i + axis]));
    const twice = (x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0]);
    const slopes = range(3).map((a) => [y[(a + 1) % 3] - y[(a + 2) % 3], x[(a + 2) % 3] - x[(a + 1) % 3]]);
    const h = anisotropy([(x[0] + x[1] + x[2]) / 3, (y[0] + y[1] + y[2]) / 3, 0]);
    build(3, 3, (a, b) => {
      const own = (Math.abs(twice) * (a === b ? 2 : 1)) / 24;
      const stiff = dot(slopes[a], [dot(slopes[b], h), dot(slopes[b], h.slice(3))]) / (2 * Math.abs(twice));
      mass[nodes[a]][nodes[b]] += own;
      k[nodes[a]][nodes[b]] += alpha * (beta * stiff + own);
    });
    places.push(range(25).map((i) => [0.2, 0.3, 0.5][nodes.indexOf(i)] ?? 0));
  }
  const { inverse } = invert(k);
  const covariance = multiply(multiply(inverse, mass), inverse);
  const sigma = 1 / (alpha * Math.sqrt(4 * Math.PI * beta));
  const prior = maternField({
    mesh,
    range: Math.sqrt(8 * beta),
    sigma,
    anisotropy,
    anisotropyKeepsSigma: false,
    mass: "consistent",
  });
  const withOne = (column) => places.map((place) => dot(place, column));
  assertClose(withOne(prior.applyCovariance(places[9])), withOne(covariance.map((row) => dot(row, places[9]))), 1e-10);
});

test("the value is the Fourier transform of d'Alembert's pulse and of its echo", () => {
  const [speed, density, duration, mesh] = [2, 3, 0.9, boxMesh([30])];
  const source = { at: [0.3, 0, 0], impulse: [5, 0, 0], spaceSd: 0.04, peakTime: 0.2, timeSd: 0.03 };
  const options = { mesh, density, duration, maxSpeed: 2, sources: [source], sensors: [0.61, 0, 0] };
  const { value } = acousticModel({ ...options, frequencies: 6 }).linearize(nodal(mesh, () => speed));
  const sd = Math.hypot(0.03, 0.04 / speed);
  const pulse = (t) => (5 * Math.exp(-0.5 * (t / sd) ** 2)) / (Math.sqrt(2 * Math.PI) * sd * 2 * density * speed);
  const velocity = (t) => [0.3, -0.3, 1.7, 2.3].reduce((v, x) => v + pulse(t - 0.2 - Math.abs(0.61 - x) / speed), 0);
  assertClose(value, fourierOf(velocity, duration, 6), 1e-4);
});

test("in metres and seconds, a pulse crosses a step of the density, and the recording ends in its middle", () => {
  const [west, speed, light, heavy, duration] = [5e5, 3000, 1000, 2700, 1.02];
  const { value } = acousticModel({
    mesh: boxMesh([2], { from: [west], to: [west + 6000] }),
    waveMesh: boxMesh([30], { from: [west], to: [west + 6000] }),
    degree: 6,
    density: ([x]) => (x < west + 3000 ? light : heavy),
    maxSpeed: speed,
    sources: [{ at: [west + 2000, 0, 0], impulse: [1e9, 0, 0], spaceSd: 80, peakTime: 0.3, timeSd: 0.05 }],
    sensors: [west + 4030, 0, 0],
    duration,
    frequencies: 12,
  }).linearize([speed, speed, speed]);
  const sd = Math.hypot(0.05, 80 / speed);
  const height = 1e9 / (Math.sqrt(2 * Math.PI) * sd * speed * (light + heavy));
  const velocity = (t) => height * Math.exp(-0.5 * ((t - 0.3 - 2030 / speed) / sd) ** 2);
  // The trapezium rule is off by 1e-4.
  assertClose(value, fourierOf(velocity, duration, 12), 5e-6);
});

test("where waves hardly move, a sensor keeps the velocity that the source gave it", () => {
  const mesh = boxMesh([1, 1, 1], { to: [1, 0.7, 0.5] });
  const source = { at: [0.2, 0.3, 0.1], impulse: [1, -2, 3], spaceSd: 1, peakTime: 0.3, timeSd: 0.05 };
  const options = { mesh, density: 2, maxSpeed: 1e-6, sources: [source], sensors: [0.5, 0.3, 0.4] };
  const { value } = acousticModel({ ...options, duration: 1, frequencies: 1 }).linearize(nodal(mesh, () => 1e-6));
  const share = (0.7 * Math.exp(-0.09)) / (2 * Math.PI) ** 1.5 / 2;
  assertClose(value, [share, -2 * share, 3 * share], 1e-3);
});

test("derivatives are transposes in every dimension, and checkpoints change only the memory", () => {
  const notes = [1, 2, 3].map((dimension) => {
    const models = ["stored", "checkpointed"].map((history) => acousticModel(small(dimension, { history })));
    const speed = nodal(small(dimension).mesh, varying);
    const [stored, lean] = models.map((model) => model.linearize(speed));
    const [a, b] = [wiggles(speed.length, 1), wiggles(stored.value.length, 2)];
    assert.equal(b.length, 2 * 2 * dimension * 5);
    const gap = Math.abs(dot(stored.jvp(a), b) / dot(a, stored.vjp(b)) - 1);
    assert.ok(gap < 1e-12, `${gap}`);
    const all = ({ value, jvp, vjp, hvp }) => [value, vjp(b), jvp(a), hvp(b, a)];
    assert.deepEqual(all(lean), all(stored));
    assert.ok(models[1].historyBytes < models[0].historyBytes / 3);
    return `${gap.toExponential(0)}, ${models.map((model) => model.historyBytes).join(" to ")} bytes`;
  });
  return notes.join("; ");
});

test("Taylor's remainders fall with the slope 2", async () => {
  const options = small(2);
  const prior = maternField({ mesh: options.mesh, range: 0.5, sigma: 0.05 });
  const { checks, faults } = await checkDerivatives({
    problem: { model: acousticModel(options), prior, priorMean: 1 },
  });
  assert.deepEqual(faults, []);
  const slopes = checks.flatMap(({ slope }) => slope ?? []);
  assertClose(slopes, [2, 2, 2], 0.03);
  return slopes.map((slope) => slope.toFixed(3)).join(", ");
});

test("a speed out of bounds fails the solve, and bad options are named", () => {
  const { linearize } = acousticModel(small(2));
  const ones = new Float64Array(16).fill(1);
  assert.throws(() => linearize(ones.with(5, 0)), inputError(/is 0 at node 5. It must be above 0/));
  assert.throws(() => linearize(ones.with(2, 1.6)), inputError(/1.6 at node 2.*maxSpeed, 1.5/));
  assert.throws(() => linearize([1]), inputError(/must hold 16/));
  assert.throws(() => linearize(ones).vjp(ones), inputError(/weights must hold 40/));
  const rough = acousticModel(small(1, { waveMesh: undefined }));
  assert.throws(() => rough.linearize([1.5, 1e-3, 1.5, 1.5]), inputError(/so sharply/));
  const source = (change) => ({ sources: [{ ...small(2).sources[0], ...change }] });
  const tilted = { ...small(2).mesh, vertices: small(2).mesh.vertices.with(5, 0.1) };
  for (const [change, message] of [
    [{ reciever: [] }, /no option reciever/],
    [{ mesh: tilted }, /plane of constant z/],
    [{ waveMesh: boxMesh([2]) }, /one kind of cell/],
    [{ waveMesh: boxMesh([2, 2], { to: [1.2, 1] }) }, /waveMesh must lie within mesh/],
    [{ sensors: [2, 0, 0] }, /sensors must lie on/],
    [{ sources: [] }, /one or more/],
    [source({ at: [2, 0, 0] }), /sources must lie on/],
    [source({ impulse: [0, 0, 1] }), /out of the mesh's plane/],
    [source({ spaceSd: 1e-3 }), /too small for the cells/],
    [source({ timeSd: undefined }), /sources\[0\].timeSd/],
    [source({ peakTime: 200 }), /peakTime, 200, must lie within the recording/],
    [{ degree: 0 }, /degree/],
    [{ density: () => -1 }, /density/],
    [{ duration: 1e9 }, /time steps/],
    [{ history: "none" }, /stored, checkpointed/],
  ])
    assert.throws(() => acousticModel(small(2, change)), inputError(message));
});
