// Cuts a stream into lines of text. A line that is too long is skipped in constant memory.

export const MAX_LINE_BYTES = 128 * 1024;

export interface Line {
  text: string;
  /** The text has U+FFFD where the bytes were not UTF-8, or is empty because they were too many. */
  fault?: "encoding" | "length";
}

const LINE_FEED = 0x0a;
const READ_SIZE = 4096;
const REPLACEMENT = "\ufffd";

export class LineReader {
  #buffer = new Uint8Array(READ_SIZE);
  #pending = this.#buffer.subarray(0, 0);
  #decoder = new TextDecoder();

  /** `read` fills a buffer and gives the count, which is 0 at the end. */
  constructor(private readonly read: (into: Uint8Array) => number) {}

  /** The next line without its ending, or undefined at the end of the input. */
  next(): Line | undefined {
    const pieces: Uint8Array[] = [];
    let length = 0;
    for (let end = -1; end < 0;) {
      if (this.#pending.length === 0) {
        this.#pending = this.#buffer.subarray(0, this.read(this.#buffer));
      }
      if (this.#pending.length === 0) {
        if (length === 0) return undefined;
        break;
      }
      end = this.#pending.indexOf(LINE_FEED);
      const taken = end < 0 ? this.#pending.length : end;
      length += taken;
      if (length <= MAX_LINE_BYTES) pieces.push(this.#pending.slice(0, taken));
      this.#pending = this.#pending.subarray(taken + 1);
    }
    return length > MAX_LINE_BYTES ? { text: "", fault: "length" } : this.#decode(pieces, length);
  }

  #decode(pieces: Uint8Array[], length: number): Line {
    const bytes = new Uint8Array(length);
    pieces.reduce((at, piece) => (bytes.set(piece, at), at + piece.length), 0);
    const text = this.#decoder.decode(bytes).replace(/\r$/, "");
    return text.includes(REPLACEMENT) && !isUtf8(bytes) ? { text, fault: "encoding" } : { text };
  }
}

function isUtf8(bytes: Uint8Array): boolean {
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

/** Whether `text`, from a line with a fault in its encoding, holds some of the damage. */
export function damaged(text: string): boolean {
  return text.includes(REPLACEMENT);
}

/** Reads a script file's bytes, which may be UTF-16 with a byte-order mark. */
export function readerOf(script: Uint8Array): LineReader {
  const mark = script.length >= 2 ? script[0]! << 8 | script[1]! : 0;
  if (mark === 0xfffe || mark === 0xfeff) {
    const view = new DataView(script.buffer, script.byteOffset, script.length);
    let text = "";
    for (let at = 2; at + 1 < script.length; at += 2) {
      text += String.fromCharCode(view.getUint16(at, mark === 0xfffe));
    }
    script = new TextEncoder().encode(text);
  }
  return new LineReader((into) => {
    const piece = script.subarray(0, into.length);
    into.set(piece);
    script = script.subarray(piece.length);
    return piece.length;
  });
}
