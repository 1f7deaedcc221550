// Turns the description of a guest into the server that is its monitor.

import { fileURLToPath } from "node:url";
import { EntropyDevice } from "../../host/devices/entropy.ts";
import { BootFile, DiskFile } from "../../host/devices/guest_file.ts";
import type { DeviceEntry } from "../../kernel/boot.ts";
import { Exits } from "../../libsos/abi/vcpu.ts";
import { Entropy } from "../../libsos/protocol/file_devices.ts";
import { Guest, GuestFile, type MonitorConfig } from "../../libsos/protocol/vmm.ts";
import { place } from "../../libsos/vm/image.ts";
import type { GuestDescription, ServerDescription } from "../description.ts";
import { sizeWithin } from "../options.ts";
import { parseBudget, type Size, UsageError } from "../units.ts";
import { readBootFile, readKernel, sizeOfFile } from "./kernel_file.ts";

const ENTRY = new URL("../../servers/vmm/main.ts", import.meta.url);
const MEBIBYTE = 2 ** 20;
const DEFAULT_MEMORY = "256M";
const DEFAULT_PRIORITY = 100;
/** What the monitor needs besides the guest's RAM: at most 4M of page tables, and small objects. */
const MONITOR_MEMORY_BYTES = 6 * MEBIBYTE;
const NO_LIMIT = "10ms/10ms";
/** Linux on arm64 keeps 2,048 bytes of its command line, the final zero among them. */
const MAX_APPEND_BYTES = 2047;
const SECTOR_BYTES = 512;

function checkAppend(append: string): string {
  const { length } = new TextEncoder().encode(append);
  if (length <= MAX_APPEND_BYTES) return append;
  throw new UsageError(`it has ${length} bytes, and Linux takes ${MAX_APPEND_BYTES}`);
}

function checkDisk(path: string): string {
  if (sizeOfFile(path) < SECTOR_BYTES) throw new UsageError(`${path} is smaller than a sector`);
  using file = Deno.openSync(path);
  const magic = new Uint8Array(4);
  file.readSync(magic);
  if (String.fromCharCode(...magic) !== "QFI\xfb") return path;
  throw new UsageError(`${path} is a qcow2 image; make it raw with qemu-img convert -O raw`);
}

/** In whole mebibytes. `needed` is what the kernel and the initramfs take before they run. */
function checkMemory(size: Size, needed: number): number {
  const bytes = Math.floor(sizeWithin("4M", "1792M", size) / MEBIBYTE) * MEBIBYTE;
  if (bytes >= needed) return bytes;
  const least = Math.ceil(needed / MEBIBYTE);
  throw new UsageError(`${size} is too little; the kernel and the initramfs alone take ${least}M`);
}

/**
 * Reads the guest's files, and throws a `UsageError` if one is unfit. `label` says what to call a
 * field in that message.
 */
export function monitorOf(
  guest: GuestDescription,
  label: (field: keyof GuestDescription) => string,
): ServerDescription {
  const read = <Value>(field: keyof GuestDescription, check: () => Value): Value => {
    try {
      return check();
    } catch (error) {
      if (!(error instanceof UsageError)) throw error;
      throw new UsageError(`${label(field)}: ${error.message}`);
    }
  };
  const { name, cores = 1, core = 0, priority = DEFAULT_PRIORITY, console = "shared" } = guest;
  const kernel = read("kernel", () => readKernel(fileURLToPath(guest.kernel)));
  const initrd = read("initrd", () => guest.initrd && readBootFile(fileURLToPath(guest.initrd)));
  const diskPath = read("disk", () => guest.disk && checkDisk(fileURLToPath(guest.disk)));
  const sizes = { kernelBytes: kernel.length, initrdBytes: initrd?.length ?? 0 };
  const { end } = place(kernel, sizes.kernelBytes, sizes.initrdBytes);
  const memoryBytes = read("memory", () => checkMemory(guest.memory ?? DEFAULT_MEMORY, end));
  const append = read("append", () => checkAppend(guest.append ?? ""));
  const budget = read("budget", () => guest.budget ? parseBudget(guest.budget) : undefined);
  const wantedCores = Array.from({ length: cores }, (_, index) => core + index);

  return {
    name,
    entry: ENTRY,
    protocols: [Exits, Guest],
    programProtocols: guest.openToPrograms ? [Guest] : [],
    // It must be able to bring a guest that spins its input.
    priority: priority + 1,
    budget: guest.budget ?? NO_LIMIT,
    passive: true,
    core,
    calls: ["timer", ...{ none: [], shared: ["console"], exclusive: ["console", "root"] }[console]],
    // A machine that ends with its guest also ends when a crash of the monitor loses that guest.
    restart: guest.restart || console !== "exclusive",
    memory: memoryBytes + MONITOR_MEMORY_BYTES,
    guest: { cores: wantedCores, priority, budget: guest.budget, console },
    equip({ settings }) {
      // Each guest has a stream of its own, which tells it nothing of the machine's.
      const seed = settings.seed.map((word, index) => {
        const letters = [...name.slice(4 * index, 4 * index + 4)];
        return letters.reduce((sum, letter, at) => sum ^ letter.charCodeAt(0) << 8 * at, word);
      });
      const devices: Record<string, DeviceEntry> = {
        entropy: { protocol: Entropy, device: new EntropyDevice(seed) },
        kernel: { protocol: GuestFile, device: new BootFile(kernel) },
      };
      if (initrd) devices.initrd = { protocol: GuestFile, device: new BootFile(initrd) };
      const disk = diskPath ? new DiskFile(diskPath) : undefined;
      if (disk) devices.disk = { protocol: GuestFile, device: disk, outside: {} };
      const config: MonitorConfig = {
        ...sizes,
        append,
        disk: disk && { bytes: disk.bytes, readOnly: disk.readOnly },
        memoryBytes,
        cores: wantedCores.map((wanted) => wanted % settings.cores),
        priority,
        budget,
        console,
        restart: guest.restart ?? false,
        epochMillis: settings.epochMillis,
      };
      return { devices, config };
    },
  };
}
