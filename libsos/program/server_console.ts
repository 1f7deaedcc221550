// A server's `console`: each line goes to the host's standard error, after the server's name.
//
// The build adds this file to a server that mentions `console`, and to no other.

import { boot, capability } from "../ipc/boot.ts";
import { connect } from "../ipc/client.ts";
import { Log } from "../protocol/root.ts";
import { port } from "../worker/port.ts";
import { createConsole } from "./console.ts";
import { hooks } from "./loop/hooks.ts";

/** So many characters fit in a message, whatever they are, beside the name. */
const PIECE = /.{1,220}/gu;

function print(text: string): void {
  const log = connect(Log, capability("log"));
  for (const piece of text.match(PIECE) ?? []) log.line({ text: `${boot.name}: ${piece}` });
}

hooks.output = (_fd, data) =>
  print(typeof data === "string" ? data : new TextDecoder().decode(data));

export const console: Partial<Console> = createConsole({
  format: port.format,
  out: print,
  error: print,
  now: () => port.now() / 1e6,
});
