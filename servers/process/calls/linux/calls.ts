// What the files of Linux calls share.

import type { Handlers } from "../../../../libsos/ipc/handlers.ts";
import type { ProcessLinux } from "../../../../libsos/protocol/process_linux.ts";

export type LinuxHandlers = Handlers<typeof ProcessLinux.methods>;

/** The handlers of some of the calls. */
export type Calls<Names extends keyof LinuxHandlers> = Pick<LinuxHandlers, Names>;

export const SUCCESS = { result: 0 };
