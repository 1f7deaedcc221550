// What this worker was started with.

import type { BootInfo } from "../abi/boot_info.ts";
import { At, type CapPointer, RETAINED_START, WINDOW_START } from "../abi/buffer.ts";
import { port } from "../worker/port.ts";

const header = new Int32Array(port.buffer, 0, WINDOW_START / 4);

export const boot: BootInfo = JSON.parse(new TextDecoder().decode(
  new Uint8Array(port.buffer, WINDOW_START, header[At.bootInfoBytes]).slice(),
));

/** The capability that the system description gave this worker as `name`. */
export function capability(name: string): CapPointer {
  const pointer = boot.caps[name];
  if (pointer !== undefined) return pointer;
  const cure = name === "endpoint"
    ? "a server runs as an entry of a system (--system)"
    : "a server gets those of its calls, irqs, memory and devices";
  throw new Error(`${boot.name} needs the capability "${name}", and was not given it; ${cure}`);
}

/** Memory that outlives a crash. It is all zeros at the first start, and costs only as used. */
export const retained: Uint8Array = new Uint8Array(
  port.buffer,
  RETAINED_START,
  header[At.retainedBytes],
);
