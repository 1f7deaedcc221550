// The console server's place in the default system.

import { Irq } from "../../hw/board.ts";
import { UartDma as DmaEngine } from "../../hw/devices/uart_dma.ts";
import { registersEntry } from "../../kernel/boot.ts";
import {
  CONSOLE_PROGRAM_PROTOCOLS,
  CONSOLE_PROTOCOLS,
  CONSOLE_RETAINED_BYTES,
  UartDma,
} from "../../libsos/protocol/console.ts";
import type { ServerDescription } from "../description.ts";

export const consoleServer: ServerDescription = {
  name: "console",
  entry: new URL("../../servers/console/main.ts", import.meta.url),
  protocols: CONSOLE_PROTOCOLS,
  programProtocols: CONSOLE_PROGRAM_PROTOCOLS,
  priority: 230,
  budget: "8ms/10ms",
  calls: ["process", "timer"],
  retained: CONSOLE_RETAINED_BYTES,
  irqs: { "uart.irq": Irq.uart },
  equip: ({ uart }) => ({
    devices: {
      uart: registersEntry(uart),
      "uart.dma": { protocol: UartDma, device: new DmaEngine(uart) },
    },
  }),
};
