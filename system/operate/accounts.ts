// Adds up what each service uses, by watching the kernel.
//
// A service is a server, or a program that starts with the machine, together with all that it
// starts. The kernel knows only threads, so the process manager is asked whose each new one is.

import { basename } from "node:path";
import type { HostWorker } from "../../host/worker/host_worker.ts";
import type { Core } from "../../kernel/core.ts";
import type { Observer } from "../../kernel/debug/observer.ts";
import type { Sender } from "../../kernel/objects/sender.ts";
import type { Thread } from "../../kernel/objects/thread.ts";
import type { SchedContext } from "../../kernel/scheduling/sched_context.ts";
import { PAGE_SIZE } from "../../libsos/abi/buffer.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import { Root } from "../../libsos/protocol/root.ts";
import type { MachineParts } from "./parts.ts";

/** Times are in nanoseconds. */
class Account {
  cpuTime = 0;
  serverTime = 0;
  throttles = 0;
  throttledTime = 0;
  callsReceived = 0;
  callsMade = 0;

  add(other: Account): void {
    this.cpuTime += other.cpuTime;
    this.serverTime += other.serverTime;
    this.throttles += other.throttles;
    this.throttledTime += other.throttledTime;
    this.callsReceived += other.callsReceived;
    this.callsMade += other.callsMade;
  }
}

export interface Usage extends Omit<Account, "add"> {
  service: string;
  kind: "server" | "program";
  restarts: number;
  peakHeapBytes: number;
  residentBytes: number;
}

interface Program {
  name: string;
  /** Its place in `startup`. The first program has none. */
  index: number | undefined;
  account: Account;
}

function programsOf({ system: { startup = [] }, settings: { init } }: MachineParts): Program[] {
  const names = [...startup.map(({ program }) => program), ...init ? [basename(init.path)] : []];
  return names.map((name, place) => {
    const earlier = names.slice(0, place).filter((other) => other === name).length;
    return {
      name: earlier === 0 ? name : `${name}/${earlier + 1}`,
      index: place < startup.length ? place : undefined,
      account: new Account(),
    };
  });
}

export class Accounts implements Observer {
  readonly #programs: Program[];
  readonly #accounts = new WeakMap<Thread, Account>();
  /** The programs' threads that are workers. */
  readonly #workers = new Set<Thread>();
  /** Until when each context is known to have no budget. */
  readonly #throttledUntil = new WeakMap<SchedContext, number>();
  #lastContext: SchedContext | undefined;
  #lastEnd = 0;

  constructor(private readonly parts: MachineParts) {
    this.#programs = programsOf(parts);
  }

  ran(core: Core, thread: Thread, context: SchedContext, start: number, end: number): void {
    this.#accountOf(thread).cpuTime += end - start;
    const client = core.stepPayer?.boundThread;
    if (client && client !== thread) this.#accountOf(client).serverTime += end - start;
    this.#lastContext = context;
    this.#lastEnd = end;
  }

  /** By now the context has been charged, and so have those above it. */
  stepped(): void {
    const context = this.#lastContext;
    this.#lastContext = undefined;
    for (let level = context; level; level = level.parent) {
      const until = level.readyAt();
      if (until <= this.#lastEnd || until === Infinity) continue;
      const owner = context!.boundThread ?? context!.boundNotification?.boundThread;
      const known = this.#throttledUntil.get(level) ?? 0;
      if (!owner || until <= known) continue;
      this.#throttledUntil.set(level, until);
      const account = this.#accountOf(owner);
      if (known <= this.#lastEnd) account.throttles++;
      account.throttledTime += until - Math.max(known, this.#lastEnd);
      return;
    }
  }

  received(receiver: Thread, { owner }: Sender): void {
    this.#accountOf(receiver).callsReceived++;
    const account = this.#accounts.get(owner);
    if (account) account.callsMade++;
  }

  async read(): Promise<Usage[]> {
    const { parts } = this;
    const usages: Usage[] = [];
    const root = parts.connect(Root, "root");
    for (let index = 0;; index++) {
      const row = await root.server({ index }).catch(() => undefined);
      if (!row) break;
      const { name: service, restarts } = row;
      const thread = parts.server(service)!;
      const memory = { peakHeapBytes: peakHeapOf(thread), residentBytes: 0 };
      usages.push({ ...this.#accountOf(thread), ...memory, service, kind: "server", restarts });
    }
    for (const program of parts.server("process") ? this.#programs : []) {
      usages.push(await this.#usageOf(program));
    }
    return usages;
  }

  async #usageOf({ name: service, index, account }: Program): Promise<Usage> {
    const manager = this.parts.connect(ProcessControl, "process");
    const { restarts, pages } = await manager.serviceUsage({ index });
    const peakHeapBytes = this.#workers.values()
      .filter((thread) => this.#accounts.get(thread) === account)
      .reduce((sum, thread) => sum + peakHeapOf(thread), 0);
    const residentBytes = pages * PAGE_SIZE;
    return { ...account, service, kind: "program", restarts, peakHeapBytes, residentBytes };
  }

  #accountOf(thread: Thread): Account {
    let account = this.#accounts.get(thread);
    if (account) return account;
    this.#accounts.set(thread, account = new Account());
    // A thread that has ended before the answer, or is a sandbox's guest, is counted for nobody.
    if (thread.callTable) this.#attribute(thread, account).catch(() => {});
    return account;
  }

  /** Moves a process's thread from an account of its own to its program's. */
  async #attribute(thread: Thread, own: Account): Promise<void> {
    const endpoint = this.parts.endpointOf("process");
    const port = thread.callTable!.object?.ports.find(({ object }) => object === endpoint);
    if (!port) return;
    const manager = this.parts.connect(ProcessControl, "process");
    const { index } = await manager.serviceOf({ thread: port.badge });
    const account = this.#programs.find((program) => program.index === index)?.account;
    if (!account) return;
    account.add(own);
    this.#accounts.set(thread, account);
    if (!thread.worker) return;
    for (const worker of this.#workers) if (worker.dead) this.#workers.delete(worker);
    this.#workers.add(thread);
  }
}

function peakHeapOf({ worker }: Thread): number {
  // Every worker of a real machine is one of the host's.
  return (worker as HostWorker | undefined)?.peakMemory ?? 0;
}
