// Why a page cannot be had.

import { Errno, Failure } from "../../libsos/abi/errno.ts";

/** The program's own doing or its file's: it gets a signal. */
export type BadAccess = "unmapped" | "protection" | "stackOverflow" | "beyondFile" | "ioError";

/** As the answer to a call, it is ENOMEM for a lack of memory and otherwise EFAULT. */
export class Unresolved extends Failure {
  constructor(readonly cause: BadAccess | "outOfMemory", text: string) {
    super(cause === "outOfMemory" ? Errno.ENOMEM : Errno.EFAULT, text);
  }
}

export function outOfMemory(why: string): Unresolved {
  return new Unresolved("outOfMemory", `out of memory: ${why}`);
}
