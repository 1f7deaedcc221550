// The pager server's place in the default system.

import { PAGER_PROGRAM_PROTOCOLS, PAGER_PROTOCOLS } from "../../libsos/protocol/pager.ts";
import type { ServerDescription } from "../description.ts";

export const pagerServer: ServerDescription = {
  name: "pager",
  entry: new URL("../../servers/pager/main.ts", import.meta.url),
  protocols: PAGER_PROTOCOLS,
  programProtocols: PAGER_PROGRAM_PROTOCOLS,
  priority: 210,
  budget: "9.5ms/10ms",
  calls: ["file", "process"],
  memory: "1792M",
  restart: false,
  equip: ({ settings }) => ({ config: { frames: settings.frames, memoryLimit: settings.memory } }),
};
