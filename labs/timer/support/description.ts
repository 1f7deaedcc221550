// The place in the timer lab's system of the server that does the Linux calls.

import { TimerLinux, TimerSos } from "../../../libsos/protocol/timer.ts";
import type { ServerDescription } from "../../../system/description.ts";

export const linuxClock: ServerDescription = {
  name: "clock",
  entry: new URL("./main.ts", import.meta.url),
  protocols: [TimerSos, TimerLinux],
  programProtocols: [TimerSos, TimerLinux],
  priority: 235,
  budget: "9ms/10ms",
  calls: ["timer", "process"],
  equip: ({ settings }) => ({ config: { epochMillis: settings.epochMillis } }),
};
