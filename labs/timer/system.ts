// The default system, with your driver in the place of SOS's timer server.

import { Timer } from "libsos";
import { defaultSystem, extendSystem } from "sos";
import { linuxClock } from "sos/labs/timer/support/description.ts";

export default extendSystem(defaultSystem, {
  servers: [
    {
      // It keeps the priority, budget, registers and interrupt of SOS's own timer server.
      name: "timer",
      entry: new URL("./server.ts", import.meta.url),
      protocols: [Timer],
      programProtocols: [Timer],
      calls: [],
      restart: false, // A crash stops the machine, and says why.
    },
    linuxClock, // Turns the time calls of C and Linux programs into calls to your driver.
  ],
});
