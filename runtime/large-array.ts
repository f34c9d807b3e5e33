import { loadKoffi } from "./native.js";

const HUGE_PAGE = 2 ** 21;
const MADV_HUGEPAGE = 14;

function findAdviser(): (array: Float64Array) => void {
  const koffi = process.platform === "linux" ? loadKoffi() : undefined;
  if (!koffi) return () => undefined;
  const madvise = koffi.load(null).func("madvise", "int", ["uintptr_t", "size_t", "int"]);
  return (array) => {
    const address = koffi.address(array);
    const skipped = Number(-address & BigInt(HUGE_PAGE - 1));
    madvise(address + BigInt(skipped), Math.floor((array.byteLength - skipped) / HUGE_PAGE) * HUGE_PAGE, MADV_HUGEPAGE);
  };
}

let advise: ReturnType<typeof findAdviser> | undefined;

/**
 * Zeros that will all be written. Linux is asked to back them with huge pages, since faulting in small ones can take
 * as long as a factorisation. It is only advice, and nothing else changes where it is not taken.
 */
export function largeArray(length: number): Float64Array {
  const array = new Float64Array(length);
  if (array.byteLength >= 2 * HUGE_PAGE) (advise ??= findAdviser())(array);
  return array;
}
