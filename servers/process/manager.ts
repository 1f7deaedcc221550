// The manager's state and its ways to the kernel and the other servers. Its logic is functions
// that take this as their first parameter.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Methods, Protocol } from "../../libsos/abi/protocol.ts";
import type { AsyncClient } from "../../libsos/ipc/async_client.ts";
import type { Caller } from "../../libsos/ipc/caller.ts";
import type { Client, Sender } from "../../libsos/ipc/client.ts";
import { Builder } from "../../libsos/protocol/builder.ts";
import { Console } from "../../libsos/protocol/console.ts";
import { FileControl } from "../../libsos/protocol/file.ts";
import { Pager, PagerControl } from "../../libsos/protocol/pager.ts";
import { PagerSegments, PagerSpaces } from "../../libsos/protocol/pager_spaces.ts";
import type { ProcessConfig } from "../../libsos/protocol/process.ts";
import { Log, Root } from "../../libsos/protocol/root.ts";
import { FileNamespaces } from "../../libsos/protocol/sandbox/namespaces.ts";
import { Timer } from "../../libsos/protocol/timer.ts";
import { Futexes } from "./futex/futexes.ts";
import { InheritingLocks } from "./futex/inheriting_locks.ts";
import { kill } from "./lifecycle/exit.ts";
import { KernelObjects, type Link } from "./lifecycle/kernel_objects.ts";
import { Random } from "./loading/random.ts";
import { buildVdso } from "./loading/vdso.ts";
import { DEFAULT_MAX_PROCESSES } from "./records/limits.ts";
import { Process, type Thread } from "./records/records.ts";
import { firstSettings } from "./records/settings.ts";
import { MANAGER_PID, type Table } from "./records/table.ts";
import type { State } from "./recovery/state.ts";
import type { Turns } from "./recovery/turns.ts";
import { Balancer } from "./scheduling/balancer.ts";
import { Scheduler } from "./scheduling/scheduler.ts";
import { clip } from "./support/bytes.ts";
import { ignoreFailure } from "./support/failures.ts";
import { Alarms } from "./time/alarms.ts";
import type { IntervalTimer } from "./time/interval_timer.ts";

/** Another server or a device. A system may lack one, so it is looked up when first used. */
class Peer<Of extends Methods> {
  constructor(
    private readonly link: Link,
    private readonly turns: Turns,
    private readonly declared: Protocol<Of>,
    private readonly name: string,
  ) {}

  /** Blocks this server: only for what is answered without waiting for anybody. */
  get now(): Client<Of> {
    return this.link.connect(this.declared, this.link.capability(this.name));
  }

  /** For a change that a restart could not take back. See turns.ts. */
  get order(): Sender<Of> {
    return this.turns.order(this.declared, this.link.capability(this.name));
  }

  get later(): AsyncClient<Of> {
    return this.link.connectAsync(this.declared, this.link.capability(this.name));
  }
}

/** A sleep until a time beyond the range of the machine's clock. */
function forEver(): Promise<never> & { cancel(): void } {
  return Object.assign(new Promise<never>(() => {}), { cancel() {} });
}

export class Manager {
  readonly table: Table;
  readonly now: () => number;
  readonly futexes = new Futexes();
  readonly balancer: Balancer = new Balancer(this);
  readonly kernel: KernelObjects;
  readonly scheduler: Scheduler;
  readonly locks: InheritingLocks;
  readonly alarms: Alarms;
  readonly random: Random;
  readonly vdso: Uint8Array;

  readonly file: Peer<typeof FileControl.methods>;
  readonly fileNamespaces: Peer<typeof FileNamespaces.methods>;
  readonly pager: Peer<typeof PagerControl.methods>;
  readonly memory: Peer<typeof Pager.methods>;
  readonly spaces: Peer<typeof PagerSpaces.methods>;
  readonly segments: Peer<typeof PagerSegments.methods>;
  readonly console: Peer<typeof Console.methods>;
  readonly builder: Peer<typeof Builder.methods>;
  readonly root: Peer<typeof Root.methods>;
  readonly #log: Peer<typeof Log.methods>;

  /** Process 1, for /proc and pidfds. It is not in the table, and never changes. */
  readonly itself: Process = new Process(
    MANAGER_PID,
    0,
    firstSettings({ path: "", args: ["process"], env: [] }, MANAGER_PID),
  );
  readonly maxProcesses: number;
  /** The TypeScript programs that run or load. */
  workers = 0;
  /** Those who wait, by the SOS call, for any process to end: first come, first served. */
  readonly anyWaiters = new Set<(pid: number) => void>();
  /** The periodic timers that have expired since they were set. */
  readonly ticking = new Set<IntervalTimer>();
  /** What must finish before the machine powers off. */
  readonly #background = new Set<Promise<unknown>>();

  constructor(
    link: Link,
    readonly turns: Turns,
    readonly config: ProcessConfig,
    readonly state: State,
    restarts: number,
  ) {
    this.table = state.table;
    this.now = link.now;
    this.kernel = new KernelObjects(link, turns, config.ports, state);
    this.scheduler = new Scheduler(this.kernel, config.cores, state);
    this.locks = new InheritingLocks(this.scheduler);
    const timer = new Peer(link, turns, Timer, "timer");
    this.alarms = new Alarms({
      now: link.now,
      sleepUntil: (deadline) =>
        deadline > Number.MAX_SAFE_INTEGER ? forEver() : timer.later.sleepUntil({ deadline }),
    });
    this.random = new Random(config.seed, restarts);
    this.vdso = buildVdso(config.epochMillis);
    this.file = new Peer(link, turns, FileControl, "file");
    this.fileNamespaces = new Peer(link, turns, FileNamespaces, "file");
    this.pager = new Peer(link, turns, PagerControl, "pager");
    this.memory = new Peer(link, turns, Pager, "pager");
    this.spaces = new Peer(link, turns, PagerSpaces, "pager");
    this.segments = new Peer(link, turns, PagerSegments, "pager");
    this.console = new Peer(link, turns, Console, "console");
    this.builder = new Peer(link, turns, Builder, "builder");
    this.root = new Peer(link, turns, Root, "root");
    this.#log = new Peer(link, turns, Log, "log");
    Object.assign(this.itself, { name: "process", group: MANAGER_PID });
    this.maxProcesses = config.maxProcesses ?? DEFAULT_MAX_PROCESSES;
  }

  threadOf(caller: Caller): Thread {
    // Its number may name another thread by now, if it was replaced by an `execve`.
    if (caller.cancelled === "gone") throw new Failure(Errno.ESRCH);
    return this.table.thread(caller.badge);
  }

  processOf(caller: Caller): Process {
    return this.threadOf(caller).process;
  }

  /**
   * Ends a process as `signal` does. Signals end processes and ends send signals, so the code that
   * sends a signal comes through here and does not import the code that ends a process.
   */
  kill(process: Process, signal: number): void {
    kill(this, process, signal);
  }

  /** Tells the user, on the host's standard error. Names from the guest are shown as text. */
  say(text: string): void {
    for (const line of text.split("\n")) {
      const shown = line.replace(/\p{Cc}/gu, (control) => JSON.stringify(control).slice(1, -1));
      this.#log.order.line({ text: clip(shown, 900) });
    }
  }

  /** Starts, after this turn, work that nobody waits for and whose failure changes nothing. */
  inBackground(work: () => Promise<unknown>): void {
    const done = this.turns.afterwards(work).catch(ignoreFailure)
      .finally(() => this.#background.delete(done));
    this.#background.add(done);
  }

  /** Waits for the errands, and for those that they start. */
  async settled(): Promise<void> {
    while (this.#background.size > 0) await Promise.all(this.#background);
  }
}
