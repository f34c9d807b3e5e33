/** Named arrays that serve one batch after another, since fresh memory can cost more than the work that fills it. */
export class Scratch<Name extends string = string> {
  private readonly arrays = new Map<Name, Float64Array>();

  constructor(private readonly allocate = (length: number): Float64Array => new Float64Array(length)) {}

  /** `length` numbers, holding whatever their last user left. */
  take(name: Name, length: number): Float64Array {
    let array = this.arrays.get(name);
    if (!array || array.length < length) this.arrays.set(name, (array = this.allocate(length)));
    return array.subarray(0, length);
  }
}
