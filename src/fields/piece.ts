/** A term band ⊗ matrix of a precision. If the matrix is skew, the band changes its sign below the diagonal. */
export interface Piece<Entries = Float64Array> {
  readonly band: Float64Array;
  readonly matrix: Entries;
  readonly skew?: boolean;
}
