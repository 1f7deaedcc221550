// The console server's place in the default system.

import { CONSOLE_PROGRAM_PROTOCOLS, CONSOLE_PROTOCOLS } from "../../libsos/protocol/console.ts";
import type { ServerDescription } from "../description.ts";
import { Irq } from "../../hw/board.ts";
import { registersEntry } from "../../kernel/boot.ts";

export const consoleServer: ServerDescription = {
  name: "console",
  entry: new URL("../../servers/console/main.ts", import.meta.url),
  protocols: CONSOLE_PROTOCOLS,
  programProtocols: CONSOLE_PROGRAM_PROTOCOLS,
  priority: 230,
  budget: "8ms/10ms",
  calls: ["process", "timer"],
  retained: "1M",
  irqs: { "uart.irq": Irq.uart },
  equip: ({ uart }) => ({ devices: { uart: registersEntry(uart) } }),
};
