// deno-lint-ignore-file no-unused-vars verbatim-module-syntax
// Your file server. README.md says what to write, and protocol.ts what each method means.

import {
  type Caller,
  capability,
  connectAsync,
  Console,
  CONSOLE_CHUNK,
  Errno,
  Failure,
  handle,
  serve,
} from "libsos";
import { LabFile, PIPE_CAPACITY } from "./protocol.ts";

/** The console's driver. Its calls give promises, so you can serve others while they wait. */
const terminal = connectAsync(Console, capability("console"));

serve([
  handle(LabFile, {
    open({ path, mode }, caller) {
      throw new Failure(Errno.ENOSYS, "milestone 1: write open");
    },
    close({ fd }, caller) {
      throw new Failure(Errno.ENOSYS, "milestone 1: write close");
    },
    read({ fd, into }, caller) {
      throw new Failure(Errno.ENOSYS, "milestone 1: write read");
    },
    write({ fd, from }, caller) {
      throw new Failure(Errno.ENOSYS, "milestone 1: write write");
    },
    makeDirectory({ path }) {
      throw new Failure(Errno.ENOSYS, "milestone 3: write makeDirectory");
    },
    list({ path, index }) {
      throw new Failure(Errno.ENOSYS, "milestone 3: write list");
    },
    remove({ path }) {
      throw new Failure(Errno.ENOSYS, "milestone 3: write remove");
    },
    pipe(_, caller) {
      throw new Failure(Errno.ENOSYS, "milestone 4: write pipe");
    },
    share({ fd, client }, caller) {
      throw new Failure(Errno.ENOSYS, "milestone 4: write share");
    },
  }),
]);
