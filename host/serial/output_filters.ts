// Adapts what the machine sends to its terminal for the host stream that really shows it.

const CARRIAGE_RETURN = 0x0d;
const LINE_FEED = 0x0a;
const ESCAPE = 0x1b;
const LEFT_BRACKET = 0x5b;
/** ESC D moves down a line and keeps the column. */
const INDEX = [ESCAPE, 0x44];

export type OutputFilter = (bytes: Uint8Array) => Uint8Array;

/**
 * For a host terminal, which turns LF into CR LF even in Deno's raw mode. CR LF must not gain a
 * second CR, and a bare LF from a full-screen program must not gain one at all.
 */
export function forTerminal(): OutputFilter {
  let afterReturn = false;
  return (bytes) => {
    const result: number[] = [];
    for (const byte of bytes) {
      if (byte === LINE_FEED && result.at(-1) === CARRIAGE_RETURN) result.pop();
      if (byte === LINE_FEED && !afterReturn) result.push(...INDEX);
      else result.push(byte);
      afterReturn = byte === CARRIAGE_RETURN;
    }
    return Uint8Array.from(result);
  };
}

/** For a file or a pipe: LF line ends, and no escape sequences. */
export function forPlainText(): OutputFilter {
  let state: "text" | "escape" | "sequence" = "text";
  return (bytes) =>
    bytes.filter((byte) => {
      if (state === "escape") state = byte === LEFT_BRACKET ? "sequence" : "text";
      else if (state === "sequence") state = byte >= 0x40 ? "text" : "sequence";
      else if (byte === ESCAPE) state = "escape";
      else return byte !== CARRIAGE_RETURN;
      return false;
    });
}
