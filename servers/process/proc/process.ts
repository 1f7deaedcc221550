// The folder of one process in /proc, in the formats of proc(5).

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { shortName } from "../calls/linux/system.ts";
import { waitStatus } from "../calls/linux/wait.ts";
import { mapsOf } from "../lifecycle/crash_report.ts";
import type { Manager } from "../manager.ts";
import { UNLIMITED } from "../records/limits.ts";
import { activityOf } from "../records/listing.ts";
import type { Process, Thread } from "../records/records.ts";
import { parentPid } from "../records/table.ts";
import { threadTime, ticks, usageOf } from "../records/usage.ts";
import { bit, Handler } from "../signals/signal.ts";
import { foregroundOf } from "../signals/terminals.ts";
import { type Entry, file, folder, kibibytes, lines, link } from "./entries.ts";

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
    return STATES[this.reading ? "running" : activityOf(this.manager, this.process).state];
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
        [20 + nice, nice, process.threads.size, 0, ticks(process.started)],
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
    const { users, groups, otherGroups } = process.settings;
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
      Uid: [...users, users[1]].join("\t"),
      Gid: [...groups, groups[1]].join("\t"),
      Groups: otherGroups.join(" "),
      VmSize: kibibytes(memory.size),
      VmHWM: kibibytes(memory.peakResident),
      VmRSS: kibibytes(memory.resident),
      VmData: kibibytes(memory.anonymous),
      VmStk: kibibytes(memory.stack),
      Threads: process.threads.size,
      SigPnd: masks[0],
      ShdPnd: masks[1],
      SigBlk: masks[2],
      SigIgn: masks[3],
      SigCgt: masks[4],
      NoNewPrivs: Number(process.settings.noNewPrivileges),
      Cpus_allowed: cores.toString(16),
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

/** `reading` says that the process is the one that asks, and so is running. */
export function processFolder(manager: Manager, process: Process, reading: boolean): Entry {
  const common = (task?: Thread): Record<string, Entry> => {
    const subject = new Subject(manager, process, reading, task);
    const { program } = process.settings;
    return {
      cmdline: file(() => process.ended ? "" : program.args),
      comm: file(() => `${subject.name}\n`),
      environ: file(() => process.ended ? "" : program.env),
      ...process.memory && { exe: link(program.path) },
      limits: file(() => subject.limits()),
      maps: file(() => process.memory ? mapsOf(manager, process.memory) : ""),
      stat: file(() => subject.stat()),
      statm: file(() => subject.statm()),
      status: file(() => subject.status()),
    };
  };
  const tasks = (): Record<string, Entry> =>
    Object.fromEntries([...process.threads].map((task) => [task.tid, folder(() => common(task))]));
  return folder(() => ({
    ...common(),
    task: folder(tasks),
    // The file server has the contents of these.
    cwd: link(""),
    fd: folder(() => ({})),
    mounts: file(() => ""),
    root: link("/"),
  }));
}
