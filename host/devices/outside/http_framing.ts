// Finds where HTTP/1 messages begin and end in one direction of a connection (RFC 9112, section 6).
// It keeps no more than the start of one line, and checks nothing that it does not need.

const NEWLINE = 10;
const RETURN = 13;
const SPACE = 32;
const COLON = 58;
/** Enough for a method, a status, a length or a chunk's size. */
const MAX_LINE_START = 64;

export interface MessageListener {
  /** A message's first bytes are here. False if they show that this is not HTTP. */
  isStart(text: string): boolean;
  /** Its head has ended. Says what follows if the head gave no length, or that no body can. */
  bodyOf(firstLine: string): "none" | "emptyByDefault" | "untilClose" | "otherProtocol";
  ended(): void;
}

const codesByLength: number[][] = [];

function latin1(bytes: Uint8Array, start: number, end: number): string {
  if (end === start) return "";
  const codes = codesByLength[end - start] ??= new Array<number>(end - start).fill(0);
  for (let at = start; at < end; at++) codes[at - start] = bytes[at]!;
  return String.fromCharCode.apply(null, codes);
}

/** A quick look that passes over most lines of a head: those that give no length, nor end it. */
function isOtherField(bytes: Uint8Array, start: number): boolean {
  const endsNameAt = (name: string): boolean => bytes[start + name.length] === COLON;
  return bytes[start]! > SPACE && bytes[start]! < 0x7f && !endsNameAt("content-length") &&
    !endsNameAt("transfer-encoding");
}

export class HttpFraming {
  /** A "rest" has no end but the connection's. Once "lost", the bytes are not HTTP. */
  state: "between" | "fields" | "body" | "chunkSize" | "trailers" | "rest" | "lost" = "between";
  #line = "";
  #firstLine = "";
  #length: number | "chunked" | undefined;
  #bytesLeft = 0;

  constructor(private readonly listener: MessageListener) {}

  get isBetweenMessages(): boolean {
    return this.state === "between" && this.#line.trim() === "";
  }

  /** `atBlankLine` is told the offset of each line that is about to end a head. */
  scan(bytes: Uint8Array, atBlankLine?: (offset: number, firstLine: string) => void): void {
    for (let at = 0; at < bytes.length && this.state !== "rest" && this.state !== "lost";) {
      if (this.#bytesLeft > 0) {
        const count = Math.min(this.#bytesLeft, bytes.length - at);
        at += count;
        if ((this.#bytesLeft -= count) === 0 && this.state === "body") this.#end();
        continue;
      }
      // For a line as short as most, this loop beats a call of `indexOf`.
      let end = at;
      while (end < bytes.length && bytes[end] !== NEWLINE) end++;
      const isWhole = end < bytes.length;
      const isNew = this.#line === "";
      if (this.state === "fields" && isNew && isWhole && isOtherField(bytes, at)) {
        at = end + 1;
        continue;
      }
      const length = end - at - Number(isWhole && bytes[end - 1] === RETURN);
      const kept = at + Math.max(0, Math.min(length, MAX_LINE_START - this.#line.length));
      const line = (this.#line += latin1(bytes, at, kept)).trim();
      if (this.state === "fields" && isNew && line === "") atBlankLine?.(at, this.#firstLine);
      at = end + 1;
      if (this.state === "between" && line !== "" && !this.listener.isStart(line)) {
        this.state = "lost";
      } else if (isWhole) {
        this.#line = "";
        this.#take(line);
      }
    }
  }

  #take(line: string): void {
    if (this.state === "between" && line !== "") {
      this.#firstLine = line;
      this.#length = undefined;
      this.state = "fields";
    } else if (this.state === "fields") {
      if (line === "") return this.#beginBody();
      if (/^transfer-encoding:/i.test(line)) this.#length = "chunked";
      else if (/^content-length:/i.test(line)) {
        this.#length ??= Number(line.slice(line.indexOf(":") + 1));
      }
    } else if (this.state === "chunkSize" && line !== "") {
      // The end of the line after a chunk's data is passed over as an empty line.
      const size = parseInt(line, 16);
      if (size > 0) this.#bytesLeft = size;
      else this.state = size === 0 ? "trailers" : "lost";
    } else if (this.state === "trailers" && line === "") this.#end();
  }

  #beginBody(): void {
    const kind = this.listener.bodyOf(this.#firstLine);
    const length = kind === "none" ? 0 : this.#length ?? (kind === "untilClose" ? Infinity : 0);
    if (kind === "otherProtocol") this.state = "lost";
    else if (length === "chunked") this.state = "chunkSize";
    else if (length === Infinity) this.state = "rest";
    else if (length === 0) this.#end();
    else if (!Number.isSafeInteger(length) || length < 0) this.state = "lost";
    else [this.state, this.#bytesLeft] = ["body", length];
  }

  #end(): void {
    this.state = "between";
    this.listener.ended();
  }
}
