/** Student's law with four degrees of freedom, which is not log-concave. */
export default () => ({
  name: "student",
  parameters: [{ name: "scale", start: 1 }],
  logDensity: (y, eta, [scale]) => Math.log(3 / (8 * scale)) - 2.5 * Math.log1p((y - eta) ** 2 / (4 * scale ** 2)),
  derivatives(y, eta, [scale]) {
    const [r, a] = [y - eta, 4 * scale ** 2];
    const d = a + r * r;
    return [(5 * r) / d, (5 * (r * r - a)) / d ** 2, (10 * r * (r * r - 3 * a)) / d ** 3];
  },
  mean: (eta) => eta,
  variance: (_, [scale]) => 2 * scale ** 2,
  cdf(y, eta, [scale]) {
    const t = (y - eta) / Math.hypot(2 * scale, y - eta);
    return 0.5 + (t * (3 - t * t)) / 4;
  },
});
