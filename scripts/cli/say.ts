// SOS's own words, which go to standard error.

import { writeAll } from "../../host/serial/streams.ts";

const encoder = new TextEncoder();

/** Writes a line. Control characters may have come from a guest, so they are shown as text. */
export function writeError(line: string): void {
  const shown = line.replace(
    /[^\P{Cc}\n\t]/gu,
    (control) => `\\x${control.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
  try {
    // The terminal may be in raw mode, where a line feed alone does not return the cursor.
    const end = Deno.stderr.isTerminal() ? "\r\n" : "\n";
    writeAll(Deno.stderr, encoder.encode(`${shown}\n`.replaceAll("\n", end)));
  } catch {
    // Standard error is closed, and there is nowhere else to say so.
  }
}

export function say(message: string): void {
  writeError(`sos: ${message}`);
}
