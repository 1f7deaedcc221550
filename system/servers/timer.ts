// The timer server's place in the default system.

import { Irq } from "../../hw/board.ts";
import { registersEntry } from "../../kernel/boot.ts";
import {
  TIMER_PROGRAM_PROTOCOLS,
  TIMER_PROTOCOLS,
  TIMER_RETAINED_BYTES,
} from "../../libsos/protocol/timer.ts";
import type { ServerDescription } from "../description.ts";

export const timerServer: ServerDescription = {
  name: "timer",
  entry: new URL("../../servers/timer/main.ts", import.meta.url),
  protocols: TIMER_PROTOCOLS,
  programProtocols: TIMER_PROGRAM_PROTOCOLS,
  priority: 240,
  budget: "9ms/10ms",
  longestRequest: "20us",
  calls: ["process"],
  retained: TIMER_RETAINED_BYTES,
  irqs: { "timer.irq": Irq.virtualTimer },
  equip: ({ board, settings }) => ({
    devices: { "timer.registers": registersEntry(board.processors[0]!.virtualTimer) },
    config: { epochMillis: settings.epochMillis },
  }),
};
