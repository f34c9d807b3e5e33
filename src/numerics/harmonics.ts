/**
 * Fills `into` with the real orthonormal spherical harmonics up to a degree, at a point of the unit sphere. Y_lm has the
 * place l(l + 1) + m, with cosines for m > 0 and sines for m < 0. The recurrence is on the normalised functions, which
 * neither overflow nor lose digits.
 */
export function harmonicsAt([x, y, z]: readonly number[], degree: number, into: Float64Array): void {
  // These are sinᵐθ·cos mφ and sinᵐθ·sin mφ, times the normalisation of Y_mm.
  let [cosine, sine] = [1 / Math.sqrt(4 * Math.PI), 0];
  for (let m = 0; m <= degree; m++) {
    if (m > 0) {
      const growth = Math.sqrt((m === 1 ? 2 : 1) * (1 + 0.5 / m));
      [cosine, sine] = [growth * (cosine * x - sine * y), growth * (sine * x + cosine * y)];
    }
    for (let l = m, before = 0, value = 1, link = 0; l <= degree; l++) {
      into[l * (l + 1) - m] = value * sine;
      into[l * (l + 1) + m] = value * cosine;
      const next = Math.sqrt(((l + 1) ** 2 - m * m) / (4 * (l + 1) ** 2 - 1));
      [before, value, link] = [value, (z * value - link * before) / next, next];
    }
  }
}
