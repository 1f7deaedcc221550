// The parts of the pager lab's system that are not the student's work.

import { HostMemory, SwapDevice } from "../../../host/devices/swap.ts";
import type { DeviceEntry } from "../../../kernel/boot.ts";
import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Swap } from "../../../libsos/protocol/pager_swap.ts";
import type { ServerDescription } from "../../../system/description.ts";

/** Takes the place of SOS's pager, and has no memory of its own to give. */
export const frontEnd: Partial<ServerDescription> & { name: string } = {
  name: "pager",
  entry: new URL("./main.ts", import.meta.url),
  calls: ["file", "process", "my-pager"],
  memory: 0,
  retained: 0,
  restart: false,
  equip: () => ({}),
};

export const grow: URL = new URL("../../../apps/c/bin/grow", import.meta.url);

export function swapDevice(slots: number): DeviceEntry {
  return { protocol: Swap, device: new SwapDevice(new HostMemory(), slots * PAGE_SIZE) };
}
