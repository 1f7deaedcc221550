// The folder of one process in /proc, in the formats of proc(5).

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { renameThread, shortName } from "../calls/linux/system.ts";
import { waitStatus } from "../calls/linux/wait.ts";
import type { Manager } from "../manager.ts";
import { UNLIMITED } from "../records/limits.ts";
import { stateOf } from "../records/listing.ts";
import type { Process, Thread } from "../records/records.ts";
import { parentPid } from "../records/table.ts";
import { threadTime, ticks, usageOf } from "../records/usage.ts";
import { bit, Handler } from "../signals/signal.ts";
import { foregroundOf } from "../signals/terminals.ts";
import { invalid } from "../support/failures.ts";
import { type Entry, file, folder, kibibytes, lines, link } from "./entries.ts";
import { mapsOf, smapsOf } from "./maps.ts";

const STATES = {
  loading: "D (disk sleep)",
  running: "R (running)",
  blocked: "S (sleeping)",
  stopped: "T (stopped)",
  zombie: "Z (zombie)",
} as const;
const NO_MEMORY = { size: 0, resident: 0, peakResident: 0, anonymous: 0, stack: 0 };
const LIMITS = [
  ["cpu time", "seconds"],
  ["file size", "bytes"],
  ["data size", "bytes"],
  ["stack size", "bytes"],
  ["core file size", "bytes"],
  ["resident set", "bytes"],
  ["processes", "processes"],
  ["open files", "files"],
  ["locked memory", "bytes"],
  ["address space", "bytes"],
  ["file locks", "locks"],
  ["pending signals", "signals"],
  ["msgqueue size", "bytes"],
  ["nice priority", ""],
  ["realtime priority", ""],
  ["realtime timeout", "us"],
] as const;

const CAPABILITY_SETS = ["CapInh", "CapPrm", "CapEff", "CapBnd", "CapAmb"];

/** The bits of a mask as a list, such as "0-2,5". */
function rangesOf(mask: number): string {
  const runs = [...mask.toString(2)].reverse().join("").matchAll(/1+/g);
  return [...runs].map(({ index, 0: { length } }) =>
    length > 1 ? `${index}-${index + length - 1}` : index
  ).join();
}

/** A process, or with `task` one thread of it. */
class Subject {
  readonly thread: Thread | undefined;

  constructor(
    private readonly manager: Manager,
    private readonly process: Process,
    private readonly reading: boolean,
    private readonly task?: Thread,
  ) {
    this.thread = task ?? process.leader;
  }

  get name(): string {
    return shortName(this.task?.name ?? this.process.name);
  }

  #state(): string {
    const { manager, process, task } = this;
    if (process === manager.itself) return STATES.blocked;
    const threads = task ? [task] : [...process.threads];
    // The thread that reads this file waits for the file server, but on Linux it would be running.
    const reads = this.reading &&
      threads.some(({ kernel }) => manager.kernel.isCallingFileServer(kernel));
    return STATES[reads ? "running" : stateOf(manager, process, threads)];
  }

  #memory(): typeof NO_MEMORY {
    const { memory } = this.process;
    return memory ? this.manager.pager.now.usage({ space: memory.space }) : NO_MEMORY;
  }

  /** The signals that are pending, pending for the process, blocked, ignored and caught. */
  #masks(): bigint[] {
    const where = (test: (handler: number) => boolean): bigint =>
      this.process.settings.actions.reduce(
        (mask, { handler }, signal) => test(handler) ? mask | bit(signal) : mask,
        0n,
      );
    return [
      this.thread?.pending.mask ?? 0n,
      this.process.pending.mask,
      this.thread?.mask ?? 0n,
      where((handler) => handler === Handler.ignore),
      where((handler) => handler > Handler.ignore),
    ];
  }

  async stat(): Promise<string> {
    const foreground = await foregroundOf(this.manager, this.process);
    const { manager, process, thread, task } = this;
    const { settings, ofChildren } = process;
    const { size, resident } = this.#memory();
    const usage = usageOf(manager, process);
    const [pending, , blocked, ignored, caught] = this.#masks().map((mask) => mask & 0x7fff_ffffn);
    const nice = thread?.nice ?? 0;
    const zeros = (count: number): number[] => Array<number>(count).fill(0);
    return lines([
      [
        [task?.tid ?? process.pid, `(${this.name})`, this.#state()[0]],
        [parentPid(process), process.group, settings.session, settings.terminal, foreground, 0],
        [usage.faults, ofChildren.faults, usage.majorFaults, ofChildren.majorFaults],
        [ticks(task ? threadTime(manager, task) : usage.time), 0, ticks(ofChildren.time), 0],
        [20 + nice, nice, Math.max(process.threads.size, 1), 0, ticks(process.started)],
        [size * PAGE_SIZE, resident, UNLIMITED, ...zeros(5)],
        [pending, blocked, ignored, caught, ...zeros(3)],
        [process.exitSignal, thread?.core ?? 0, 0, thread?.policy ?? 0, ...zeros(10)],
        [process.ended ? waitStatus(process.ended) : 0],
      ].flat().join(" "),
    ]);
  }

  statm(): string {
    const { size, resident, anonymous } = this.#memory();
    return `${size} ${resident} ${Math.max(resident - anonymous, 0)} 0 0 ${anonymous} 0\n`;
  }

  status(): string {
    const { process } = this;
    const { users, groups, fileIds, otherGroups } = process.settings;
    const memory = this.#memory();
    const masks = this.#masks().map((mask) => mask.toString(16).padStart(16, "0"));
    const cores = (this.thread?.affinity ?? -1) & this.manager.scheduler.allCores;
    const rows = {
      Name: this.name,
      State: this.#state(),
      Tgid: process.pid,
      Pid: this.task?.tid ?? process.pid,
      PPid: parentPid(process),
      TracerPid: 0,
      Uid: [...users, fileIds.users].join("\t"),
      Gid: [...groups, fileIds.groups].join("\t"),
      Groups: otherGroups.join(" "),
      VmSize: kibibytes(memory.size),
      VmHWM: kibibytes(memory.peakResident),
      VmRSS: kibibytes(memory.resident),
      VmData: kibibytes(memory.anonymous),
      VmStk: kibibytes(memory.stack),
      Threads: Math.max(process.threads.size, 1),
      SigPnd: masks[0],
      ShdPnd: masks[1],
      SigBlk: masks[2],
      SigIgn: masks[3],
      SigCgt: masks[4],
      ...Object.fromEntries(CAPABILITY_SETS.map((name) => [name, "0".repeat(16)])),
      NoNewPrivs: Number(process.settings.noNewPrivileges),
      Seccomp: 0,
      Cpus_allowed: cores.toString(16),
      Cpus_allowed_list: rangesOf(cores),
    };
    return lines(Object.entries(rows).map(([name, value]) => `${name}:\t${value}`));
  }

  limits(): string {
    const shown = (limit: bigint): string => limit === UNLIMITED ? "unlimited" : String(limit);
    const row = (name: string, soft: string, hard: string, unit: string): string =>
      name.padEnd(26) + soft.padEnd(21) + hard.padEnd(21) + unit.padEnd(10);
    return lines([
      row("Limit", "Soft Limit", "Hard Limit", "Units"),
      ...this.process.settings.limits.map(({ soft, hard }, resource) =>
        row(`Max ${LIMITS[resource]![0]}`, shown(soft), shown(hard), LIMITS[resource]![1])
      ),
    ]);
  }
}

/** The entries that are listed here, but whose contents only the file server knows. */
const FILE_SERVER_ENTRIES: Record<string, Entry> = {
  cwd: link(""),
  fd: folder(() => ({})),
  fdinfo: folder(() => ({})),
  mem: file(() => ""),
  mountinfo: file(() => ""),
  mounts: file(() => ""),
  root: link("/"),
};

/** `reading` says that the process is the one that asks. With `task`, the folder is that thread's. */
export function processFolder(
  manager: Manager,
  process: Process,
  reading: boolean,
  task?: Thread,
): Entry {
  const common = (task?: Thread): Record<string, Entry> => {
    const subject = new Subject(manager, process, reading, task);
    const { memory, settings: { program } } = process;
    const rename = (name: string): void =>
      renameThread(reading && subject.thread || invalid(), name);
    return {
      cmdline: file(() => process.ended ? "" : program.args),
      comm: file(() => `${subject.name}\n`, rename),
      environ: file(() => process.ended ? "" : program.env),
      // The file server has the file of an ELF program, and asks only for that of any other.
      ...memory && { exe: link(program.path) },
      limits: file(() => subject.limits()),
      maps: file(() => memory ? mapsOf(manager, memory) : ""),
      smaps: file(() => memory ? smapsOf(manager, memory, false) : ""),
      smaps_rollup: file(() => memory ? smapsOf(manager, memory, true) : ""),
      stat: file(() => subject.stat()),
      statm: file(() => subject.statm()),
      status: file(() => subject.status()),
      ...FILE_SERVER_ENTRIES,
    };
  };
  const childrenOf = (tid: number): string =>
    [...process === manager.itself ? manager.table.processes.values() : process.children]
      .filter(({ parent, creator }) => !parent || creator === tid).map(({ pid }) => `${pid} `).join(
        "",
      );
  const taskFolder = (
    tid: number,
    thread?: Thread,
  ): [number, Entry] => [
    tid,
    folder(() => ({ ...common(thread), children: file(() => childrenOf(tid)) })),
  ];
  // A process with no thread, such as a zombie, still shows its main one.
  const tasks = (): Record<string, Entry> =>
    Object.fromEntries(
      process.leader
        ? [...process.threads].map((thread) => taskFolder(thread.tid, thread))
        : [taskFolder(process.pid)],
    );
  return folder(() => ({ ...common(task), task: folder(tasks) }));
}
