// Puts a machine together from its description: the images, the devices, and the root server, which
// starts everything else.

import { Irq } from "../hw/board.ts";
import { Pl011 } from "../hw/devices/pl011.ts";
import type { SerialWire } from "../hw/devices/serial_wire.ts";
import { createRoot, type DeviceEntry } from "../kernel/boot.ts";
import { startWorker } from "../kernel/invoke/thread.ts";
import type { Kernel } from "../kernel/kernel.ts";
import type { Thread } from "../kernel/objects/thread.ts";
import { wake } from "../kernel/scheduling/scheduler.ts";
import type { BootInfo } from "../libsos/abi/boot_info.ts";
import type { RootConfig } from "../libsos/protocol/root.ts";
import type { Platform, SystemDescription } from "./description.ts";
import type { Images } from "./images.ts";
import type { Instruments } from "./instruments.ts";
import type { MachineOptions, Settings } from "./options.ts";
import { onDemandServers, planServer } from "./plan.ts";

const ROOT_HEAP_BYTES = 256 << 20;
const ROOT_ENTRY = new URL("../servers/root/main.ts", import.meta.url);

export interface Materials {
  settings: Settings;
  images: Images;
  wire: SerialWire;
  gate: Instruments["gate"];
  /** Besides the description's programs. */
  bootFiles: MachineOptions["bootFiles"];
  /** Each device is added here as it is made, so that it can be closed even if a later one fails. */
  devices: Record<string, DeviceEntry>;
  /** The machine's own, such as its power switch. No recording stands in for them. */
  ownDevices: Record<string, DeviceEntry>;
}

/** Gives the root server's thread, ready to run. */
export async function assemble(
  kernel: Kernel,
  system: SystemDescription,
  materials: Materials,
): Promise<Thread> {
  const { board } = kernel;
  const { settings, images, gate, devices } = materials;
  const bootFiles = await buildImages(system, materials);
  const wire = gate?.wire ?? materials.wire;
  const uart = new Pl011(board.gic.line(Irq.uart), wire);
  wire.open(board);
  const platform: Platform = {
    system,
    settings,
    board,
    uart,
    wire,
    images: images.all,
    bootFiles: { ...bootFiles, ...materials.bootFiles },
    ports: system.servers.filter((server) => server.programProtocols?.length).map(({ name }) =>
      name
    ),
  };
  if (system.channels) {
    const { endsOf } = await import("./channels.ts");
    platform.channelEnds = system.channels.flatMap((channel) => endsOf(channel, board));
    for (const end of platform.channelEnds) images.share(`server:${end.server}`, end);
  }
  const config: RootConfig = { servers: [] };
  for (const server of system.servers) {
    config.servers.push(await planServer(server, platform, devices));
  }
  for (const server of onDemandServers(system.servers)) {
    images.buildOnDemand(`server:${server.name}`, server.entry);
    config.servers.push({ ...await planServer(server, platform, devices), onDemand: true });
  }
  for (const [name, entry] of Object.entries(devices)) {
    devices[name] = gate?.device(name, entry) ?? entry;
  }
  return await startRoot(kernel, Object.assign(devices, materials.ownDevices), config);
}

/** Has the images built and their workers get ready. It gives the boot file of each program. */
async function buildImages(
  { servers, programs }: SystemDescription,
  { settings, images }: Materials,
): Promise<Platform["bootFiles"]> {
  const entries = [{ name: "root", entry: ROOT_ENTRY }, ...servers];
  for (const { name, entry } of entries) images.build(`server:${name}`, entry, false);
  const bootFiles: Platform["bootFiles"] = {};
  await Promise.all(
    Object.entries(programs).map(async ([name, url]) => {
      bootFiles[name] = new TextEncoder().encode(`#!sos-image ${name}\n`);
      if (/\.[jt]s$/.test(url.pathname)) images.build(name, url, true);
      else bootFiles[name] = await Deno.readFile(url);
    }),
  );
  const init = settings.init?.path.replace("/boot/", "") ?? "";
  const names = entries.map(({ name }) => `server:${name}`);
  images.prepare(images.all.has(init) ? [...names, init] : names);
  return bootFiles;
}

async function startRoot(
  kernel: Kernel,
  devices: Record<string, DeviceEntry>,
  config: RootConfig,
): Promise<Thread> {
  const { thread, caps } = createRoot(kernel, devices);
  const info: BootInfo = { name: "root", caps, restarts: 0, config };
  const bootInfo = new TextEncoder().encode(JSON.stringify(info));
  const start = { image: "server:root", bootInfo, heapLimit: ROOT_HEAP_BYTES, retainedBytes: 0 };
  (await startWorker(kernel, thread, start))(true);
  wake(kernel, thread);
  return thread;
}
