// node:console: the global one, and `Console` for other streams.

import { createConsole } from "../../program/console.ts";
import { now } from "../../program/loop/loop.ts";
import type { Loose } from "../support.ts";
import { format } from "./util/inspect.ts";

/** `new Console(stdout, stderr?)` or `new Console({ stdout, stderr? })` */
function Console(this: object, first: Loose, second?: Loose): void {
  const { stdout, stderr = stdout } = first.write ? { stdout: first, stderr: second } : first;
  Object.assign(
    this,
    createConsole({
      format: (values) => format(...values),
      out: (text) => stdout.write(text),
      error: (text) => stderr.write(text),
      now,
    }),
  );
}

export default Object.assign(console, { Console });
