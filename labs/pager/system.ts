// The default system, with your pager in charge of all the memory of programs.

import { defaultSystem, extendSystem } from "sos";
import { frontEnd, grow, swapDevice } from "sos/labs/pager/support/description.ts";
import { LabPager, SWAP_SLOTS } from "./protocol.ts";

export default extendSystem(defaultSystem, {
  servers: [
    {
      name: "my-pager",
      entry: new URL("./server.ts", import.meta.url),
      protocols: [LabPager],
      priority: 215,
      budget: "9.5ms/10ms",
      memory: "1M", // For frames, address spaces and page tables.
      equip: () => ({ devices: { swap: swapDevice(SWAP_SLOTS) } }),
      restart: false, // A crash stops the machine, and says why.
    },
    frontEnd, // Turns ELF files, system calls and faults into calls to your pager.
  ],
  programs: { grow },
});
