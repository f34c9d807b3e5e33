const GOLDEN = (3 - Math.sqrt(5)) / 2;

/**
 * Maximises a function of a positive number between two bounds, to a relative `tolerance`. It scans in steps of at most the
 * factor `spacing`, so that a flat stretch or a lesser peak does not hold it, and then closes in on the best by parabolas
 * and golden sections. NaN counts as −∞. `f` is also told what share of the search is done.
 */
export async function maximiseBetween(
  f: (x: number, done: number) => Promise<number>,
  [least, most]: readonly [number, number],
  { spacing, tolerance }: { readonly spacing: number; readonly tolerance: number },
): Promise<number> {
  async function at(log: number, done: number) {
    const value = await f(Math.exp(log), done);
    return { log, value: Number.isNaN(value) ? -Infinity : value };
  }
  const span = Math.log(most / least);
  const steps = Math.max(1, Math.ceil(span / Math.log(spacing)));
  const scan: { log: number; value: number }[] = [];
  for (let k = 0; k <= steps; k++) scan.push(await at(Math.log(least) + (k * span) / steps, k / (2 * steps + 2)));
  const top = scan.reduce((first, { value }, k) => (value > scan[first].value ? k : first), 0);
  let [low, best, high] = [scan[Math.max(top - 1, 0)], scan[top], scan[Math.min(top + 1, steps)]];

  const widths = [Infinity, Infinity];
  for (;;) {
    const [below, above] = [best.log - low.log, high.log - best.log];
    if (Math.max(below, above) <= 1.5 * tolerance) return Math.exp(best.log);
    const [p, q] = [below * (best.value - high.value), above * (best.value - low.value)];
    const [vertex, wider] = [(above * q - below * p) / (2 * (p + q)), above > below ? above : -below];
    const isShrinking = below + above <= widths[widths.length - 2] / 2;
    widths.push(below + above);
    let step = isShrinking && Number.isFinite(vertex) ? vertex : GOLDEN * wider;
    if (Math.abs(step) < tolerance) step = Math.sign(wider) * tolerance;
    const done = Math.log((below + above) / widths[2]) / Math.log(tolerance / widths[2]);
    const tried = await at(best.log + step, (1 + done) / 2);
    if (tried.value > best.value) [low, best, high] = step > 0 ? [best, tried, high] : [low, tried, best];
    else if (step > 0) high = tried;
    else low = tried;
  }
}
