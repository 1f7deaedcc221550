// The boot loader: puts the kernel, its initramfs and the device tree in the guest's memory.

import type { MonitorConfig } from "../../../libsos/protocol/vmm.ts";
import { IMAGE_HEADER_BYTES, place } from "../../../libsos/vm/image.ts";
import type { HostFile, Ports } from "../ports.ts";
import { deviceTree } from "./device_tree.ts";
import { RAM_BASE, type Region } from "./layout.ts";

const SEED_BYTES = 32;

function copy({ buffer, memory }: Ports, file: HostFile, { base, size }: Region): void {
  for (let position = 0; position < size; position += buffer.length) {
    const part = buffer.subarray(0, Math.min(buffer.length, size - position));
    file.read({ position, into: part });
    memory.write(base + position, part);
  }
}

/** Returns where the first processor starts, and the address that it wants in x0. */
export function load(
  ports: Ports,
  config: MonitorConfig,
  virtioDevices: number,
): { entry: number; deviceTree: number } {
  const header = new Uint8Array(IMAGE_HEADER_BYTES);
  ports.kernel.read({ position: 0, into: header });
  const offsets = place(header, config.kernelBytes, config.initrdBytes);
  const kernel = { base: RAM_BASE + offsets.kernel, size: config.kernelBytes };
  const initrd = { base: RAM_BASE + offsets.initrd, size: config.initrdBytes };
  copy(ports, ports.kernel, kernel);
  if (ports.initrd) copy(ports, ports.initrd, initrd);

  const seed = new Uint8Array(SEED_BYTES);
  ports.fillRandom(seed);
  const tree = deviceTree({
    processors: ports.processors.length,
    memoryBytes: config.memoryBytes,
    virtioDevices,
    commandLine: config.append,
    initrd: ports.initrd && initrd,
    seed,
  });
  ports.memory.write(RAM_BASE + offsets.deviceTree, tree);
  return { entry: kernel.base, deviceTree: RAM_BASE + offsets.deviceTree };
}
