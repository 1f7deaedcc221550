// Turns a script, however an editor saved it, into UTF-8 with LF line ends.
//
// A byte-order mark names the encoding. Without one, a zero in the first two bytes means UTF-16,
// and anything else passes as it is, so bytes that are not UTF-8 reach the shell unchanged. How the
// input is cut into chunks makes no difference.

const CARRIAGE_RETURN = 0x0d;
const LINE_FEED = 0x0a;
const UTF8_MARK = [0xef, 0xbb, 0xbf];
const UTF32_MARKS = [[0xff, 0xfe, 0, 0], [0, 0, 0xfe, 0xff]];
const NOTHING = new Uint8Array();

export class ScriptDecoder {
  /** The first bytes, until they show the encoding. */
  #start: Uint8Array | undefined = NOTHING;
  #utf16: TextDecoder | undefined;
  #afterReturn = false;

  /** Decodes the next chunk. Null ends the input. */
  decode(chunk: Uint8Array | null): Uint8Array {
    const ended = chunk === null;
    let bytes = chunk ?? NOTHING;
    if (this.#start) {
      bytes = this.#start = concatenate(this.#start, bytes);
      if (!ended && undecided(bytes)) return NOTHING;
      this.#start = undefined;
      bytes = this.#chooseEncoding(bytes);
    }
    if (this.#utf16) {
      bytes = new TextEncoder().encode(this.#utf16.decode(bytes, { stream: !ended }));
    }
    return this.#unifyLineEnds(bytes);
  }

  #chooseEncoding(bytes: Uint8Array): Uint8Array {
    if (startsWith(bytes, UTF8_MARK)) return bytes.subarray(UTF8_MARK.length);
    if (UTF32_MARKS.some((mark) => startsWith(bytes, mark))) {
      throw new Error("it is in UTF-32: save it as UTF-8");
    }
    if (bytes.length < 2) return bytes;
    if (startsWith(bytes, [0xff, 0xfe]) || (bytes[0] !== 0 && bytes[1] === 0)) {
      this.#utf16 = new TextDecoder("utf-16le");
    } else if (startsWith(bytes, [0xfe, 0xff]) || (bytes[0] === 0 && bytes[1] !== 0)) {
      this.#utf16 = new TextDecoder("utf-16be");
    }
    return bytes;
  }

  #unifyLineEnds(bytes: Uint8Array): Uint8Array {
    const result = new Uint8Array(bytes.length);
    let length = 0;
    for (const byte of bytes) {
      if (byte === CARRIAGE_RETURN) result[length++] = LINE_FEED;
      else if (byte !== LINE_FEED || !this.#afterReturn) result[length++] = byte;
      this.#afterReturn = byte === CARRIAGE_RETURN;
    }
    return result.subarray(0, length);
  }
}

/** Whether more bytes could change what encoding `start` seems to be in. */
function undecided(start: Uint8Array): boolean {
  const begins = (mark: number[]) =>
    start.length < mark.length && start.every((byte, index) => byte === mark[index]);
  return start.length < 2 || [UTF8_MARK, ...UTF32_MARKS].some(begins);
}

function startsWith(bytes: Uint8Array, prefix: number[]): boolean {
  return prefix.every((byte, index) => bytes[index] === byte);
}

export function concatenate(first: Uint8Array, second: Uint8Array): Uint8Array {
  const both = new Uint8Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}
