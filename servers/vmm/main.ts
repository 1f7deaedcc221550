// The virtual machine monitor: wires one guest to the kernel, its files, the console and the endpoint.
//
// It is a passive server, so an exit is served on the time of the processor that made it.

import { MAX_COPY_BYTES } from "../../libsos/abi/objects.ts";
import { Exits } from "../../libsos/abi/vcpu.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, capability } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { handle } from "../../libsos/ipc/handlers.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import { borrow } from "../../libsos/ipc/window.ts";
import { Entropy } from "../../libsos/protocol/file_devices.ts";
import { Log, Root } from "../../libsos/protocol/root.ts";
import { Timer } from "../../libsos/protocol/timer.ts";
import { Guest, GuestFile, type MonitorConfig } from "../../libsos/protocol/vmm.ts";
import { port } from "../../libsos/worker/port.ts";
import { exitHandlers } from "./calls/exits.ts";
import { guestHandlers } from "./calls/guest.ts";
import { VirtualMachine } from "./machine.ts";
import { MachineConsole } from "./peers/console.ts";
import { createGuest } from "./peers/kernel.ts";
import type { HostFile } from "./ports.ts";

/** A guest that fails as soon as it starts must not keep the monitor busy with loading it. */
const RESTART_DELAY = 500e6;

const config = boot.config as MonitorConfig;
const entropy = connect(Entropy, capability("entropy"));

function hostFile(name: string): HostFile | undefined {
  return name in boot.caps ? connect(GuestFile, capability(name)) : undefined;
}

function after(nanoseconds: number, action: () => void): void {
  connectAsync(Timer, capability("timer")).sleep({ nanoseconds }).then(action);
}

function log(line: string): void {
  connect(Log, capability("log")).line({ text: `guest "${boot.name}": ${line}` });
}

const machine = new VirtualMachine({
  ...createGuest(config),
  kernel: hostFile("kernel")!,
  initrd: hostFile("initrd"),
  disk: hostFile("disk"),
  buffer: borrow(MAX_COPY_BYTES),
  fillRandom: (into) => entropy.fill({ into }),
  now: () => port.now(),
  after,
  log,
}, config);

const machineConsole = config.console === "none" ? undefined : new MachineConsole(machine);
if (config.console === "exclusive") machineConsole!.takeInput();

machine.endListeners.push(() => {
  const { state } = machine;
  if (state === "reset" && config.restart) return after(RESTART_DELAY, () => machine.powerOn());
  if (state === "reset") log("stopped: it asked for a reset, as Linux does to reboot");
  if (config.console !== "exclusive") return;
  machineConsole!.drain();
  connect(Root, capability("root")).powerOff({ status: state === "off" ? 0 : 1 });
});

if (boot.restarts === 0 || config.restart) machine.powerOn();
else log("stopped: its devices were lost with its monitor");
serve([handle(Exits, exitHandlers(machine)), handle(Guest, guestHandlers(machine))]);
