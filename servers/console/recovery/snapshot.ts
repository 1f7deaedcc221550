// Keeps one value in memory that outlives a crash. It is written to whichever of two halves is not
// current, and a single store then makes that half current, so a crash leaves the old or the new.

const HEADER_BYTES = 4;

export class Snapshot<Value> {
  /** Twice the length of the current JSON, plus the half that holds it. */
  #header: Uint32Array;
  #halves: Uint8Array[];
  #encoder = new TextEncoder();
  #saved = "";

  constructor(memory: Uint8Array) {
    this.#header = new Uint32Array(memory.buffer, memory.byteOffset, 1);
    const middle = (memory.length + HEADER_BYTES) >> 1;
    this.#halves = [memory.subarray(HEADER_BYTES, middle), memory.subarray(middle)];
  }

  load(): Value | undefined {
    const header = this.#header[0]!;
    if (header === 0) return undefined;
    return JSON.parse(new TextDecoder().decode(this.#halves[header & 1]!.slice(0, header >> 1)));
  }

  save(value: Value): void {
    const json = JSON.stringify(value);
    if (json === this.#saved) return;
    const bytes = this.#encoder.encode(json);
    const half = ~this.#header[0]! & 1;
    this.#halves[half]!.set(bytes);
    this.#header[0] = bytes.length << 1 | half;
    this.#saved = json;
  }
}
