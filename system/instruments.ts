// Sets up the instruments that a machine's options ask for. One that is not asked for is not even
// loaded.

import { inspectSettingsOf } from "./inspector/options.ts";
import type { Instrument } from "./instrument.ts";
import type { MachineOptions, Settings } from "./options.ts";
import type { Gate } from "./record/gate.ts";
import type { TaskMonitor } from "./tasks/monitor.ts";
import { isTask } from "./tasks/tasks.ts";
import type { BoardOptions } from "../hw/board.ts";
import type { SerialWire } from "../hw/devices/serial_wire.ts";

export interface Instruments {
  all: Instrument[];
  /** Every machine under the virtual clock has one. */
  gate?: Gate;
  /** Every machine with periodic tasks has one. */
  tasks?: TaskMonitor;
  gdbPort?: number;
  metricsPort?: number;
  inspectPort?: number;
  contendedCpu?: BoardOptions["contendedCpu"];
  /** A replay takes from the recording what its options leave open. */
  settings: Settings;
  bootFiles: MachineOptions["bootFiles"];
}

export async function openInstruments(
  options: MachineOptions,
  settings: Settings,
  wire: SerialWire,
): Promise<Instruments> {
  const opened: Instruments = { all: [], settings, bootFiles: options.bootFiles };
  try {
    if (settings.gdb !== undefined) {
      const server = new (await import("./gdb/server.ts")).GdbServer(settings.gdb);
      opened.all.push(server);
      opened.gdbPort = server.port;
    }
    const inspect = inspectSettingsOf(options);
    if (inspect) {
      const inspector = await (await import("./inspector/inspector.ts")).Inspector.open(inspect);
      opened.all.push(inspector);
      opened.inspectPort = inspector.port;
    }
    if (settings.virtual) {
      const { openGate } = await import("./record/mod.ts");
      Object.assign(opened, await openGate(options, settings, wire));
      opened.all.push(opened.gate!);
    }
    if (opened.settings.contention) {
      const { contendedCpus } = await import("../hw/cpu/contended_cpu.ts");
      opened.contendedCpu = contendedCpus(opened.settings.contention);
    }
    if (options.system?.startup?.some(isTask)) {
      const { TaskMonitor } = await import("./tasks/monitor.ts");
      opened.all.push(opened.tasks = new TaskMonitor(options.system, opened.settings));
    }
    if (options.trace !== undefined) {
      const { Tracer } = await import("./trace/tracer.ts");
      opened.all.push(new Tracer(options.trace, settings.virtual, opened.tasks));
    }
    if (options.metrics != null) {
      const server = new (await import("./operate/metrics.ts")).MetricsServer(options.metrics);
      opened.all.push(server);
      opened.metricsPort = server.port;
    }
    if (options.watch) opened.all.push(new (await import("./operate/watcher.ts")).Watcher());
    return opened;
  } catch (error) {
    for (const instrument of opened.all) await instrument.close(0);
    throw error;
  }
}
