// "keypress" events, for a program that puts its terminal in raw mode.

import type { Loose } from "../../support.ts";

// deno-lint-ignore no-control-regex
const KEY = /\x1b[[O][\d;]*[~A-Za-z]|\x1b?[^\x1b]|\x1b/gu;

const NAMES: Record<string, string> = {
  "\r": "return",
  "\n": "enter",
  "\t": "tab",
  "\b": "backspace",
  "\x7f": "backspace",
  "\x1b": "escape",
  " ": "space",
};

/** By what follows the escape character and "[" or "O". */
const SEQUENCES: Record<string, string> = {
  "A": "up",
  "B": "down",
  "C": "right",
  "D": "left",
  "F": "end",
  "H": "home",
  "2~": "insert",
  "3~": "delete",
  "5~": "pageup",
  "6~": "pagedown",
};

function describe(sequence: string): object {
  const key = { sequence, name: undefined, ctrl: false, meta: false, shift: false };
  const escaped = sequence.length > 1 && sequence.startsWith("\x1b");
  if (escaped && sequence.length > 2) return { ...key, name: SEQUENCES[sequence.slice(2)] };
  const character = escaped ? sequence.slice(1) : sequence;
  const ctrl = NAMES[character] === undefined && character < " ";
  const letter = ctrl ? String.fromCharCode(character.charCodeAt(0) + 0x60) : character;
  const name = NAMES[character] ?? (/^[a-z\d]$/i.test(letter) ? letter.toLowerCase() : undefined);
  return { ...key, name, ctrl, meta: escaped, shift: /^[A-Z]$/.test(character) };
}

const decoded = new WeakSet<object>();

export function emitKeypressEvents(stream: Loose): void {
  if (decoded.has(stream)) return;
  decoded.add(stream);
  const decoder = new TextDecoder();
  stream.on("data", (data: string | Uint8Array) => {
    const text = typeof data === "string" ? data : decoder.decode(data, { stream: true });
    for (const [sequence] of text.matchAll(KEY)) {
      stream.emit(
        "keypress",
        sequence.startsWith("\x1b") ? undefined : sequence,
        describe(sequence),
      );
    }
  });
}
