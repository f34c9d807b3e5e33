/** Hands out pieces of a few large arrays, so that a recursion touches no fresh memory after its first step. */
export class Arena {
  private readonly blocks: Int32Array[] = [];
  private current = 0;
  private used = 0;

  /** The piece holds whatever its last user left. */
  take(length: number): Int32Array {
    while (this.used + length > (this.blocks[this.current] ??= new Int32Array(2 * length + 4096)).length) {
      this.current++;
      this.used = 0;
    }
    return this.blocks[this.current].subarray(this.used, (this.used += length));
  }

  /** Cuts the piece that was taken last down to `length`. */
  shorten(piece: Int32Array, length: number): Int32Array {
    this.used -= piece.length - length;
    return piece.subarray(0, length);
  }

  /** Takes all the pieces back. */
  reset(): void {
    this.current = this.used = 0;
  }
}
