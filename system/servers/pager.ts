// The pager's place in the default system.

import { HostMemory, SwapDevice, TemporaryFile } from "../../host/devices/swap.ts";
import {
  MAX_SWAP_BYTES,
  PAGER_PROGRAM_PROTOCOLS,
  PAGER_PROTOCOLS,
  type PagerConfig,
} from "../../libsos/protocol/pager.ts";
import { Swap } from "../../libsos/protocol/pager_swap.ts";
import type { Equipment, Platform, ServerDescription } from "../description.ts";

/** By the kind of swap, where that is not the most there can be. */
const DEFAULT_SWAP_BYTES: Record<string, number> = { memory: 1 << 30, fake: 10 << 20 };

function equip({ settings: { frames, memory, swap, swapSize } }: Platform): Equipment {
  const swapBytes = swap === "none" ? 0 : swapSize ?? DEFAULT_SWAP_BYTES[swap] ?? MAX_SWAP_BYTES;
  const config: PagerConfig = { frames, memoryLimit: memory, swapBytes };
  if (swap.startsWith("/")) return { config: { ...config, swapPath: swap } };
  const medium = swap === "file" ? new TemporaryFile() : new HostMemory();
  const device = new SwapDevice(medium, swapBytes);
  return { config, devices: { swap: { protocol: Swap, device } } };
}

export const pagerServer: ServerDescription = {
  name: "pager",
  entry: new URL("../../servers/pager/main.ts", import.meta.url),
  protocols: PAGER_PROTOCOLS,
  programProtocols: PAGER_PROGRAM_PROTOCOLS,
  priority: 210,
  budget: "9.5ms/10ms",
  calls: ["file", "process"],
  memory: "1792M",
  retained: "656M",
  equip,
};
