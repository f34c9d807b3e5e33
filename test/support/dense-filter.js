// The extended Kalman filter with its whole covariance, on an interval. It shares no code with the package: the species
// alternate, Simpson's rule integrates, and the update takes the readings one at a time.
import { range } from "./dense.js";

const zeros = (size) => range(size).map(() => new Float64Array(size));

function addTo(target, weight, source) {
  for (let k = 0; k < target.length; k++) target[k] += weight * source[k];
}

function transposeInPlace(a) {
  for (let i = 0; i < a.length; i++) {
    for (let j = 0, row = a[i]; j < i; j++) {
      const entry = row[j];
      row[j] = a[j][i];
      a[j][i] = entry;
    }
  }
  return a;
}

export function denseFilter(model, timeStep, scheme = "crank-nicolson") {
  const [xs, species] = [model.mesh.vertices.filter((_, p) => p % 3 === 0), Object.values(model.species)];
  const [s, size] = [species.length, species.length * xs.length];
  const [alpha, beta] = scheme === "imex" ? [1, 0] : [0.5, 0.5];
  // Entry (i, j) of a band matrix is a[i][j − i + band].
  const band = 2 * s - 1;
  const banded = () => range(size).map(() => new Float64Array(2 * band + 1));

  function times(a, x, into = x.map((row) => new Float64Array(row.length))) {
    a.forEach((row, i) => {
      into[i].fill(0);
      row.forEach((entry, k) => entry && addTo(into[i], entry, x[i + k - band]));
    });
    return into;
  }

  function solveInPlace(given, x) {
    const a = given.map((row) => row.slice());
    for (let j = 0; j < size; j++) {
      for (let i = j + 1; i <= j + band && i < size; i++) {
        const factor = a[i][j - i + band] / a[j][band];
        for (let k = 0; k <= band; k++) a[i][j + k - i + band] -= factor * a[j][band + k];
        addTo(x[i], -factor, x[j]);
      }
    }
    for (let i = size - 1; i >= 0; i--) {
      for (let k = 1; k <= band && i + k < size; k++) addTo(x[i], -a[i][band + k], x[i + k]);
      for (let k = 0, row = x[i], scale = 1 / a[i][band]; k < row.length; k++) row[k] *= scale;
    }
    return x;
  }

  function linearised(old, next) {
    const [mass, plus, minus, residual] = [banded(), banded(), banded(), range(size).map(() => new Float64Array(1))];
    const mix = (share, k) => old[k] + share * (next[k] - old[k]);
    for (let c = 0; c + 1 < xs.length; c++) {
      const h = xs[c + 1] - xs[c];
      for (const t of [0, 0.5, 1]) {
        const [weight, hat] = [t === 0.5 ? (2 * h) / 3 : h / 6, [1 - t, t]];
        const values = species.map((_, a) => hat[0] * mix(beta, c * s + a) + hat[1] * mix(beta, (c + 1) * s + a));
        const [rates, slopes] = [model.reaction(values), model.jacobian(values)];
        for (let p = 0; p < 2 * s; p++) {
          const [i, a, row] = [Math.floor(p / s), p % s, c * s + p];
          residual[row][0] -= timeStep * weight * hat[i] * rates[a];
          for (let q = 0; q < 2 * s; q++) {
            const [j, b, column] = [Math.floor(q / s), q % s, c * s + q];
            const m = a === b ? weight * hat[i] * hat[j] : 0;
            const d = a === b ? (timeStep * weight * species[a].diffusion * (i === j ? 1 : -1)) / h ** 2 : 0;
            const r = timeStep * weight * hat[i] * hat[j] * slopes[a * s + b];
            residual[row][0] += m * (next[column] - old[column]) + d * mix(alpha, column);
            mass[row][q - p + band] += m;
            plus[row][q - p + band] += m + alpha * d - beta * r;
            minus[row][q - p + band] += m - (1 - alpha) * d + (1 - beta) * r;
          }
        }
      }
    }
    return { mass, plus, minus, residual };
  }

  let mean = Float64Array.from(range(size), (k) => species[k % s].initial([xs[Math.floor(k / s)], 0, 0]));
  const kernel = zeros(size).map((row, i) =>
    row.map((_, j) => {
      const { forcing } = species[i % s];
      if (!forcing || i % s !== j % s) return 0;
      return forcing.sd ** 2 * Math.exp(-0.5 * ((xs[Math.floor(i / s)] - xs[Math.floor(j / s)]) / forcing.length) ** 2);
    }),
  );
  const { mass } = linearised(mean, mean);
  const noise = times(mass, transposeInPlace(times(mass, kernel)));
  const [covariance, work] = [zeros(size), zeros(size)];

  /** Each reading as the unknowns that it sees, with their weights. */
  const rowsOf = (readings) =>
    Object.entries(readings).flatMap(([name, { sensors, data, noiseSd }]) =>
      Array.from(data, (value, k) => {
        const c = Math.max(0, xs.findIndex((x) => x >= sensors[3 * k]) - 1);
        const [t, first] = [
          (sensors[3 * k] - xs[c]) / (xs[c + 1] - xs[c]),
          c * s + Object.keys(model.species).indexOf(name),
        ];
        const see = (entry) => (1 - t) * entry(first) + t * entry(first + s);
        return { value, sd: noiseSd[k] ?? noiseSd, see };
      }),
    );

  const byName = (entry) =>
    Object.fromEntries(Object.keys(model.species).map((name, a) => [name, xs.map((_, node) => entry(node * s + a))]));

  return {
    covariance,
    rowsOf,
    mean: () => mean,
    fields: () => ({ mean: byName((k) => mean[k]), variance: byName((k) => covariance[k][k]) }),
    /** `scale` multiplies the forcing's sd. It returns the innovation's square in units of its covariance. */
    step(readings = {}, scale = 1) {
      const next = mean.slice();
      let terms;
      for (let change = 1; change > 1e-14;) {
        terms = linearised(mean, next);
        const correction = solveInPlace(terms.plus, terms.residual);
        change = correction.reduce((most, [value], k) => ((next[k] -= value), Math.max(most, Math.abs(value))), 0);
      }
      mean = next;
      times(terms.minus, transposeInPlace(times(terms.minus, covariance, work)), covariance);
      covariance.forEach((row, i) => addTo(row, timeStep * scale ** 2, noise[i]));
      solveInPlace(terms.plus, transposeInPlace(solveInPlace(terms.plus, covariance)));
      let surprise = 0;
      for (const { value, sd, see } of rowsOf(readings)) {
        const gain = mean.map((_, i) => see((k) => covariance[i][k]));
        const spread = see((k) => gain[k]) + sd ** 2;
        surprise += (value - see((k) => mean[k])) ** 2 / spread;
        addTo(mean, (value - see((k) => mean[k])) / spread, gain);
        covariance.forEach((row, i) => addTo(row, -gain[i] / spread, gain));
      }
      return surprise;
    },
  };
}
