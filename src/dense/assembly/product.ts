import { keepInRange } from "./underflow";

// The matrix product after Goto and van de Geijn, "Anatomy of high-performance matrix multiplication": both operands
// are packed into panels, and a tile of the result stays in registers. It is 6×3 where fused multiply-adds
// need no register for a product. Without them that runs out of x86's registers and loses a third, so it is 6×2.
const TILE_ROWS = 6;
const TILE_COLUMNS = ASC_FEATURE_RELAXED_SIMD ? 3 : 2;
const BLOCK_ROWS = 96;
const BLOCK_DEPTH = 256;
const BLOCK_COLUMNS = 516;

const PACKED_A = memory.data(BLOCK_ROWS * BLOCK_DEPTH * 8, 16);
const PACKED_B = memory.data(BLOCK_COLUMNS * BLOCK_DEPTH * 8 + 16, 16);
const EDGE_TILE = memory.data(TILE_ROWS * TILE_COLUMNS * 8, 16);

/** What restores the packed blocks, which may have been scaled. */
let scaleOfA: f64 = 1;
let scaleOfB: f64 = 1;

/** Packs `lines` lines of `depth` numbers, `along` bytes apart within a line, into zero-padded panels of `width`. */
function packPanel(from: usize, lines: i32, width: i32, depth: i32, across: usize, along: usize, to: usize): void {
  for (let p = 0; p < depth; p++, from += along) {
    for (let i = 0; i < width; i++, to += 8) store<f64>(to, i < lines ? load<f64>(from + i * across) : 0);
  }
}

function packA(a: usize, rows: i32, depth: i32, across: usize, along: usize): void {
  let to = PACKED_A;
  let i = 0;
  for (; i + TILE_ROWS <= rows; i += TILE_ROWS) {
    let from = a + i * across;
    if (across === 8) {
      for (let p = 0; p < depth; p++, from += along, to += 48) {
        v128.store(to, v128.load(from));
        v128.store(to, v128.load(from, 16), 16);
        v128.store(to, v128.load(from, 32), 32);
      }
    } else {
      for (let p = 0; p < depth; p++, from += along, to += 48) {
        store<f64>(to, load<f64>(from));
        store<f64>(to, load<f64>(from + across), 8);
        store<f64>(to, load<f64>(from + 2 * across), 16);
        store<f64>(to, load<f64>(from + 3 * across), 24);
        store<f64>(to, load<f64>(from + 4 * across), 32);
        store<f64>(to, load<f64>(from + 5 * across), 40);
      }
    }
  }
  if (i < rows) packPanel(a + i * across, rows - i, TILE_ROWS, depth, across, along, to);
  scaleOfA = keepInRange(PACKED_A, i < rows ? to + 8 * TILE_ROWS * depth : to);
}

function packB(b: usize, columns: i32, depth: i32, across: usize, along: usize): void {
  let to = PACKED_B;
  let j = 0;
  for (; j + TILE_COLUMNS <= columns; j += TILE_COLUMNS) {
    for (let p = 0, from = b + j * across; p < depth; p++, from += along, to += 8 * TILE_COLUMNS) {
      store<f64>(to, load<f64>(from));
      store<f64>(to, load<f64>(from + across), 8);
      if (TILE_COLUMNS === 3) store<f64>(to, load<f64>(from + 2 * across), 16);
    }
  }
  if (j < columns) packPanel(b + j * across, columns - j, TILE_COLUMNS, depth, across, along, to);
  if (j < columns) to += 8 * TILE_COLUMNS * depth;
  store<f64>(to, 0); // an odd number of entries is read in pairs
  scaleOfB = keepInRange(PACKED_B, to);
}

function addProduct(sum: v128, a: v128, b: v128): v128 {
  return ASC_FEATURE_RELAXED_SIMD ? f64x2.relaxed_madd(a, b, sum) : f64x2.add(sum, f64x2.mul(a, b));
}

function addColumn(c: usize, first: v128, second: v128, top: v128, middle: v128, bottom: v128): void {
  v128.store(c, f64x2.add(v128.load(c), f64x2.mul(second, f64x2.mul(first, top))));
  v128.store(c, f64x2.add(v128.load(c, 16), f64x2.mul(second, f64x2.mul(first, middle))), 16);
  v128.store(c, f64x2.add(v128.load(c, 32), f64x2.mul(second, f64x2.mul(first, bottom))), 32);
}

/** Adds alpha times the product of two packed panels to a whole tile of c. */
function addTile(depth: i32, alpha: f64, a: usize, b: usize, c: usize, stride: usize): void {
  let c00 = f64x2.splat(0);
  let c10 = c00;
  let c20 = c00;
  let c01 = c00;
  let c11 = c00;
  let c21 = c00;
  let c02 = c00;
  let c12 = c00;
  let c22 = c00;
  const end = a + depth * 48;
  do {
    const a0 = v128.load(a);
    const a1 = v128.load(a, 16);
    const a2 = v128.load(a, 32);
    let x = v128.load64_splat(b);
    c00 = inline.always(addProduct(c00, a0, x));
    c10 = inline.always(addProduct(c10, a1, x));
    c20 = inline.always(addProduct(c20, a2, x));
    x = v128.load64_splat(b, 8);
    c01 = inline.always(addProduct(c01, a0, x));
    c11 = inline.always(addProduct(c11, a1, x));
    c21 = inline.always(addProduct(c21, a2, x));
    if (TILE_COLUMNS === 3) {
      x = v128.load64_splat(b, 16);
      c02 = inline.always(addProduct(c02, a0, x));
      c12 = inline.always(addProduct(c12, a1, x));
      c22 = inline.always(addProduct(c22, a2, x));
    }
    a += 48;
    b += 8 * TILE_COLUMNS;
  } while (a < end);
  // The two scales together might underflow where the result does not, and the larger alone might overflow.
  const first = f64x2.splat(min(scaleOfA, scaleOfB));
  const second = f64x2.splat(alpha * max(scaleOfA, scaleOfB));
  inline.always(addColumn(c, first, second, c00, c10, c20));
  inline.always(addColumn(c + stride, first, second, c01, c11, c21));
  if (TILE_COLUMNS === 3) inline.always(addColumn(c + 2 * stride, first, second, c02, c12, c22));
}

function addEdgeTile(rows: i32, columns: i32, depth: i32, alpha: f64, a: usize, b: usize, c: usize, ld: usize): void {
  for (let p = 0; p < TILE_ROWS * TILE_COLUMNS * 8; p += 16) v128.store(EDGE_TILE + p, f64x2.splat(0));
  addTile(depth, alpha, a, b, EDGE_TILE, TILE_ROWS * 8);
  for (let j = 0; j < columns; j++, c += ld) {
    for (let i = 0; i < rows; i++) {
      store<f64>(c + i * 8, load<f64>(c + i * 8) + load<f64>(EDGE_TILE + (i + j * TILE_ROWS) * 8));
    }
  }
}

/** c += alpha·op(a)·op(b), where c is m×n. With `lower`, tiles wholly above the diagonal are skipped. */
export function gemm(
  m: i32,
  n: i32,
  k: i32,
  alpha: f64,
  a: usize,
  lda: usize,
  transposeA: bool,
  b: usize,
  ldb: usize,
  transposeB: bool,
  c: usize,
  ldc: usize,
  lower: bool,
): void {
  const acrossA: usize = transposeA ? lda : 8;
  const alongA: usize = transposeA ? 8 : lda;
  const acrossB: usize = transposeB ? 8 : ldb;
  const alongB: usize = transposeB ? ldb : 8;
  for (let j0 = 0; j0 < n; j0 += BLOCK_COLUMNS) {
    const j1 = min(n, j0 + BLOCK_COLUMNS);
    for (let p0 = 0; p0 < k; p0 += BLOCK_DEPTH) {
      const depth = min(k - p0, BLOCK_DEPTH);
      packB(b + j0 * acrossB + p0 * alongB, j1 - j0, depth, acrossB, alongB);
      for (let i0 = 0; i0 < m; i0 += BLOCK_ROWS) {
        const i1 = min(m, i0 + BLOCK_ROWS);
        packA(a + i0 * acrossA + p0 * alongA, i1 - i0, depth, acrossA, alongA);
        const end = lower ? min(j1, i1) : j1;
        for (let j = j0; j < end; j += TILE_COLUMNS) {
          const panelB = PACKED_B + (j - j0) * depth * 8;
          for (let i = i0; i < i1; i += TILE_ROWS) {
            if (lower && i + TILE_ROWS <= j) continue;
            const panelA = PACKED_A + (i - i0) * depth * 8;
            const tile = c + i * 8 + j * ldc;
            if (i + TILE_ROWS <= i1 && j + TILE_COLUMNS <= j1) addTile(depth, alpha, panelA, panelB, tile, ldc);
            else
              addEdgeTile(min(i1 - i, TILE_ROWS), min(j1 - j, TILE_COLUMNS), depth, alpha, panelA, panelB, tile, ldc);
          }
        }
      }
    }
  }
}

/** Copies the lower triangle of the n×n matrix a onto its upper one. */
export function mirrorLower(n: i32, a: usize, lda: usize): void {
  for (let j = 1; j < n; j++) {
    for (let i = 0; i < j; i++) store<f64>(a + i * 8 + j * lda, load<f64>(a + j * 8 + i * lda));
  }
}
