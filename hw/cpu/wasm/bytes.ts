/** A growing buffer, with the number formats of WebAssembly's binary encoding. */

export class Bytes {
  length = 0;
  #buffer = new Uint8Array(1024);

  byte(value: number): void {
    if (this.length === this.#buffer.length) this.#reserve(1);
    this.#buffer[this.length++] = value;
  }

  unsigned(value: number): void {
    for (; value >= 0x80; value >>>= 7) this.byte(value | 0x80);
    this.byte(value);
  }

  signed(value: number): void {
    for (; value < -0x40 || value >= 0x40; value >>= 7) this.byte(value | 0x80);
    this.byte(value & 0x7f);
  }

  signed64(high: number, low: number): void {
    while (high !== low >> 31) {
      this.byte(low | 0x80);
      low = low >>> 7 | high << 25;
      high >>= 7;
    }
    this.signed(low);
  }

  /** Four bytes, little-endian. */
  word(value: number): void {
    for (let shift = 0; shift < 32; shift += 8) this.byte(value >> shift);
  }

  append(bytes: ArrayLike<number>): void {
    this.#reserve(bytes.length);
    this.#buffer.set(bytes, this.length);
    this.length += bytes.length;
  }

  /** ASCII text, after its length. */
  name(text: string): void {
    this.unsigned(text.length);
    for (let index = 0; index < text.length; index++) this.byte(text.charCodeAt(index));
  }

  /** What `body` writes, after its size. The size takes four bytes, so that it can be patched. */
  sized(body: () => void): void {
    this.word(0);
    const start = this.length;
    body();
    const size = this.length - start;
    for (let index = 0; index < 4; index++) {
      this.#buffer[start - 4 + index] = size >> 7 * index & 0x7f | (index < 3 ? 0x80 : 0);
    }
  }

  /** Replaces a byte that has been written. */
  patch(position: number, value: number): void {
    this.#buffer[position] = value;
  }

  /** The contents, valid until the next write. */
  view(): Uint8Array<ArrayBuffer> {
    return this.#buffer.subarray(0, this.length);
  }

  #reserve(count: number): void {
    if (this.length + count <= this.#buffer.length) return;
    const larger = new Uint8Array(2 * (this.length + count));
    larger.set(this.#buffer);
    this.#buffer = larger;
  }
}
