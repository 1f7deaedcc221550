// The entries of /proc that are about the machine as a whole.

import { FEATURES, KERNEL } from "../loading/hardware.ts";
import type { Manager } from "../manager.ts";
import { stateOf } from "../records/listing.ts";
import type { Process } from "../records/records.ts";
import { sysvFolder } from "../sysv/proc.ts";
import { ticks } from "../records/usage.ts";
import { SECOND } from "../support/bytes.ts";
import { type Entry, file, folder, kibibytes, lines, link, value } from "./entries.ts";
import { systemSettings } from "./settings.ts";

function memoryInfo(manager: Manager): string {
  const memory = manager.memory.now.memory();
  const rows = {
    MemTotal: memory.frames,
    MemFree: memory.freeFrames,
    MemAvailable: memory.freeFrames + memory.cachedFrames,
    Buffers: 0,
    Cached: memory.cachedFrames,
    SwapCached: 0,
    Mlocked: memory.pinnedFrames,
    SwapTotal: memory.swapSlots,
    SwapFree: memory.freeSwapSlots,
    AnonPages: memory.anonymousPages,
    Shmem: 0,
    SReclaimable: 0,
    PageTables: memory.pageTables,
  };
  return lines(
    Object.entries(rows).map(([name, pages]) => `${name}:`.padEnd(16) + kibibytes(pages)),
  );
}

function pagingCounts(manager: Manager): string {
  const { freeFrames, cachedFrames, pageIns, pageOuts, pageFaults } = manager.memory.now.memory();
  const rows = {
    nr_free_pages: freeFrames,
    nr_file_pages: cachedFrames,
    pswpin: pageIns,
    pswpout: pageOuts,
    pgfault: pageFaults,
  };
  return lines(Object.entries(rows).map((row) => row.join(" ")));
}

function cpuInfo(cores: number): string {
  const rows = (core: number): string[] => [
    `processor\t: ${core}`,
    `Features\t: ${FEATURES.join(" ")}`,
    "CPU implementer\t: 0x41",
    "CPU architecture: 8",
    "CPU variant\t: 0x0",
    "CPU part\t: 0xd03",
    "CPU revision\t: 4",
    "",
  ];
  return lines(Array.from({ length: cores }, (_, core) => rows(core)).flat());
}

/** The time that programs have used on each core. */
function busyTimes(manager: Manager): number[] {
  const times = [...manager.state.pastTime];
  for (const { core, kernel } of manager.table.threads.values()) {
    times[core]! += manager.kernel.timeUsed(kernel);
  }
  return times.map((time) => Math.min(time, manager.now()));
}

function running(manager: Manager): number {
  // The reader is in a call just now, and counts as running on Linux.
  return 1 + [...manager.table.processes.values()]
    .filter((process) => stateOf(manager, process) === "running").length;
}

function statistics(manager: Manager): string {
  const times = busyTimes(manager);
  const row = (name: string, busy: number, cores: number): string =>
    `${name} ${ticks(busy)} 0 0 ${ticks(manager.now() * cores - busy)} 0 0 0 0 0 0`;
  return lines([
    row("cpu ", times.reduce((sum, time) => sum + time), times.length),
    ...times.map((busy, core) => row(`cpu${core}`, busy, 1)),
    `btime ${Math.floor(manager.config.epochMillis / 1000)}`,
    `processes ${manager.state.forks + 1}`,
    `procs_running ${running(manager)}`,
    "procs_blocked 0",
  ]);
}

function uptime(manager: Manager): string {
  const idle = busyTimes(manager).reduce((sum, busy) => sum + manager.now() - busy, 0);
  return `${(manager.now() / SECOND).toFixed(2)} ${(idle / SECOND).toFixed(2)}\n`;
}

export function machineEntries(manager: Manager, reader: Process): Record<string, Entry> {
  const { table } = manager;
  return {
    cmdline: value(() => ""),
    cpuinfo: file(() => cpuInfo(manager.config.cores)),
    // No load average is kept, since that would take a periodic tick.
    loadavg: value(() => `0.00 0.00 0.00 ${running(manager)}/${table.threads.size} ${table.last}`),
    meminfo: file(() => memoryInfo(manager)),
    mounts: link("self/mounts"),
    stat: file(() => statistics(manager)),
    sys: folder(() => systemSettings(manager, reader)),
    sysvipc: sysvFolder(manager, reader),
    uptime: file(() => uptime(manager)),
    version: value(() => `${KERNEL.name} version ${KERNEL.release} ${KERNEL.version}`),
    vmstat: file(() => pagingCounts(manager)),
  };
}
