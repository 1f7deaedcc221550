// Moving a terminal's cursor and clearing its screen, by ECMA-48's sequences.

import type { Loose } from "../support.ts";

type Done = (() => void) | undefined;

function send(stream: Loose, sequences: string[], done: Done): boolean {
  return stream?.write(sequences.map((sequence) => `\x1b[${sequence}`).join(""), done) ?? true;
}

export function cursorTo(stream: unknown, x: number, y?: number | Done, done?: Done): boolean {
  if (typeof y === "number") return send(stream, [`${y + 1};${x + 1}H`], done);
  return send(stream, [`${x + 1}G`], y ?? done);
}

export function moveCursor(stream: unknown, dx: number, dy: number, done?: Done): boolean {
  const across = dx ? [`${Math.abs(dx)}${dx < 0 ? "D" : "C"}`] : [];
  const down = dy ? [`${Math.abs(dy)}${dy < 0 ? "A" : "B"}`] : [];
  return send(stream, [...across, ...down], done);
}

/** To the left of the cursor for -1, to its right for 1, and else all of it. */
export function clearLine(stream: unknown, direction: number, done?: Done): boolean {
  return send(stream, [direction < 0 ? "1K" : direction > 0 ? "0K" : "2K"], done);
}

export function clearScreenDown(stream: unknown, done?: Done): boolean {
  return send(stream, ["0J"], done);
}
