// Says on a terminal that SOS is building its own code, which it does when its cache is empty.

import { Toolchain } from "../../host/build/toolchain.ts";
import { writeAll } from "../../host/serial/streams.ts";

const ERASE_TO_END_OF_LINE = "\x1b[K";

function show(done: number, total: number): void {
  const text = done === total ? "" : `sos: building for the first run, ${done} of ${total} parts`;
  // The cursor goes back, so that whatever is printed next takes the place of the text.
  const line = `${text}${ERASE_TO_END_OF_LINE}${"\b".repeat(text.length)}`;
  try {
    writeAll(Deno.stderr, new TextEncoder().encode(line));
  } catch { /* The terminal has gone. */ }
}

export function showProgress(): void {
  if (Deno.stderr.isTerminal() && Deno.env.get("TERM") !== "dumb") Toolchain.onProgress = show;
}
