import type { Packed, ReportData } from "../report-data.js";

export const find = <T extends Element = HTMLElement>(selector: string): T | null =>
  document.querySelector<T>(selector);

export const DATA = JSON.parse(find("#data")?.textContent ?? "") as ReportData;

export function unpack({ least, most, steps }: Packed): Float64Array {
  const bytes = atob(steps);
  return Float64Array.from({ length: bytes.length / 2 }, (_, i) => {
    const step = bytes.charCodeAt(2 * i) + 256 * bytes.charCodeAt(2 * i + 1);
    return step === 65_535 ? NaN : least + ((most - least) * step) / 65_534;
  });
}

const INVERSES = {
  log: Math.exp,
  sqrt: (value: number) => Math.max(0, value) ** 2,
  logit: (value: number) => 1 / (1 + Math.exp(-value)),
};

export const onDataScale = (value: number): number => (DATA.scale ? INVERSES[DATA.scale](value) : value);
