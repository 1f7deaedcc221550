// The file server's place in the default system.

import { FILE_PROGRAM_PROTOCOLS, FILE_PROTOCOLS } from "../../libsos/protocol/file.ts";
import type { ServerDescription } from "../description.ts";

export const fileServer: ServerDescription = {
  name: "file",
  entry: new URL("../../servers/file/main.ts", import.meta.url),
  protocols: FILE_PROTOCOLS,
  programProtocols: FILE_PROGRAM_PROTOCOLS,
  priority: 220,
  budget: "9.5ms/10ms",
  calls: ["console", "timer", "process", "pager"],
  retained: "1152M",
};
