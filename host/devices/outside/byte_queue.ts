// Bytes that leave in the order in which they came. They lie together, so many small pieces take no
// more memory than one large one.

const MIN_CAPACITY = 1 << 10;

export class ByteQueue {
  /** How many bytes have ever left, and ever come. */
  head = 0;
  tail = 0;
  #bytes = new Uint8Array();
  /** The position of the first of `#bytes`. */
  #base = 0;

  get length(): number {
    return this.tail - this.head;
  }

  push(data: Uint8Array): void {
    if (this.tail + data.length > this.#base + this.#bytes.length) {
      const bytes = new Uint8Array(Math.max(2 * (this.length + data.length), MIN_CAPACITY));
      bytes.set(this.between(this.head, this.tail));
      [this.#bytes, this.#base] = [bytes, this.head];
    }
    this.#bytes.set(data, this.tail - this.#base);
    this.tail += data.length;
  }

  /** No byte is ever overwritten, so the view stays valid. */
  between(start: number, end: number): Uint8Array {
    return this.#bytes.subarray(start - this.#base, end - this.#base);
  }

  dropBefore(position: number): void {
    this.head = Math.max(this.head, Math.min(position, this.tail));
  }
}
