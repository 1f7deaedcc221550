// Gives the two servers of each channel its memory and its bell. libsos/channels has their side.

import type { Board } from "../hw/board.ts";
import type { DeviceEntry } from "../kernel/boot.ts";
import { At, BellReceiver, BellSender, endName } from "../libsos/channels/ring.ts";
import type { ChannelDescription } from "./description.ts";
import { parseSize } from "./units.ts";

const DEFAULT_SIZE = "64K";

class Bell {
  #wake: (() => void) | undefined;

  constructor(private readonly halves: Int32Array, private readonly board: Board) {}

  wait(): object | Promise<object> {
    const { halves } = this;
    // If a wait is still open, its receiver has crashed. End it before starting this one.
    this.ring();
    Atomics.store(halves, At.asleep, 1);
    if (Atomics.load(halves, At.sent) === halves[At.received]) {
      return new Promise((resolve) => this.#wake = () => resolve({}));
    }
    halves[At.asleep] = 0;
    return {};
  }

  ring(): object {
    this.halves[At.asleep] = 0;
    if (!this.#wake) return {};
    this.#wake();
    this.#wake = undefined;
    // The virtual clock must not move until the kernel has received the answer to that wait.
    this.board.hold(new Promise((resolve) => setImmediate(resolve)));
    return {};
  }
}

export interface ChannelEnd {
  server: string;
  name: string;
  memory: SharedArrayBuffer;
  bell: DeviceEntry;
}

export function endsOf(channel: ChannelDescription, board: Board): ChannelEnd[] {
  const { name, from, to, size = DEFAULT_SIZE } = channel;
  const ringBytes = 2 ** Math.ceil(Math.log2(parseSize(size)));
  const memory = new SharedArrayBuffer(At.ring * Int32Array.BYTES_PER_ELEMENT + ringBytes);
  const device = new Bell(new Int32Array(memory), board);
  return [
    { server: from, name: endName("to", name), memory, bell: { protocol: BellSender, device } },
    { server: to, name: endName("from", name), memory, bell: { protocol: BellReceiver, device } },
  ];
}
