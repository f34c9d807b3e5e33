/** Numbers that are appended one by one. Blocks spare the copying, and the double room, of a growing array. */
export class NumberList {
  length = 0;
  private readonly blocks: Float64Array[] = [];
  private block = new Float64Array(0);
  private used = 0;

  push(value: number): void {
    if (this.used === this.block.length) this.grow();
    this.block[this.used++] = value;
    this.length++;
  }

  append(values: Float64Array | Int32Array): void {
    for (let done = 0; done < values.length;) {
      if (this.used === this.block.length) this.grow();
      const piece = values.subarray(done, done + this.block.length - this.used);
      this.block.set(piece, this.used);
      this.used += piece.length;
      this.length += piece.length;
      done += piece.length;
    }
  }

  private grow(): void {
    this.blocks.push((this.block = new Float64Array(Math.min(1 << 20, Math.max(1024, 2 * this.length)))));
    this.used = 0;
  }

  into<T extends Float64Array | Int32Array>(array: T): T {
    let offset = 0;
    for (const block of this.blocks) {
      array.set(block.subarray(0, this.length - offset), offset);
      offset += block.length;
    }
    return array;
  }

  toArray(): Float64Array {
    return this.into(new Float64Array(this.length));
  }

  /** Moves the numbers into `array`, and starts afresh. */
  drain<T extends Float64Array | Int32Array = Float64Array>(array = new Float64Array(this.length) as T): T {
    this.into(array);
    this.blocks.splice(0, this.blocks.length - 1);
    this.length = this.used = 0;
    return array;
  }
}
