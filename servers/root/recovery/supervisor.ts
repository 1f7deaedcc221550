// Brings crashed and hung servers back, and stops the machine when that cannot be done.

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import { SchedContext, SchedControl } from "../../../libsos/abi/objects.ts";
import { connectAsync } from "../../../libsos/ipc/async_client.ts";
import { capability } from "../../../libsos/ipc/boot.ts";
import { connect } from "../../../libsos/ipc/client.ts";
import { yieldTime } from "../../../libsos/ipc/syscall.ts";
import { FileControl } from "../../../libsos/protocol/file.ts";
import { PagerControl } from "../../../libsos/protocol/pager.ts";
import { Log, Power } from "../../../libsos/protocol/root.ts";
import { Timer } from "../../../libsos/protocol/timer.ts";
import { port } from "../../../libsos/worker/port.ts";
import { wordCrash } from "./crash_words.ts";
import { HANG_LIMIT, Health } from "./health.ts";
import type { Server } from "../server.ts";

const SOS_FAILED = 125;
const FLUSH_LIMIT = 2e9;
/** What the root server keeps of its budget while it waits without the timer. */
const WAITING_BUDGET = 100_000;
const MAX_LINE = 300;

/** While this is held, a server's next crash only stops it, and its holder decides what follows. */
export interface CrashClaim extends Disposable {
  /** Set once the server has crashed. */
  reason?: string;
  crashed: Promise<void>;
  /** Stops the server now. */
  crash(reason: string): void;
}

export class Supervisor {
  readonly #claims = new Map<Server, CrashClaim>();
  readonly #health = new Map<Server, Health>();
  readonly #lastReasons = new Map<Server, string>();
  readonly #down: Set<Server>;
  readonly #log = connect(Log, capability("log"));

  constructor(private readonly servers: Map<string, Server>) {
    this.#down = new Set(servers.values());
    for (const server of servers.values()) this.#health.set(server, new Health());
  }

  /** Lets a server whose worker is loaded run. */
  start(server: Server): void {
    server.beforeStart?.();
    server.thread.resume();
    this.#down.delete(server);
  }

  exhausted(server: Server, consumed: number): void {
    if (!this.#health.get(server)!.exhausted(server.thread.status().receives, consumed)) return;
    this.crashed(server, `it hung, using ${HANG_LIMIT / 1e9} s without taking a request`);
  }

  async crashed(server: Server, reason: string): Promise<void> {
    const claim = this.#claims.get(server);
    if (claim) return claim.crash(reason);
    this.#stop(server);
    await this.restart(server, reason);
  }

  claimNextCrash(server: Server): CrashClaim {
    const { promise: crashed, resolve } = Promise.withResolvers<void>();
    const claim: CrashClaim = {
      crashed,
      crash: (reason) => {
        this.#stop(server);
        claim.reason ??= reason;
        resolve();
      },
      [Symbol.dispose]: () => void this.#claims.delete(server),
    };
    this.#claims.set(server, claim);
    return claim;
  }

  /** For a server that has crashed, and has been stopped. */
  async restart(server: Server, reason: string): Promise<void> {
    const { name, restart } = server.plan;
    const delay = this.#health.get(server)!.crashed(server.thread.status().receives, port.now());
    const words = wordCrash(reason, this.#lastReasons.get(server));
    this.#lastReasons.set(server, reason);
    if (!restart || delay === undefined) {
      const verdict = restart ? "cannot start" : "failed, and cannot be restarted";
      return this.halt(`the ${name} server ${verdict}: ${words}`);
    }
    this.countRestart(server, words);
    if (delay > 0) await this.sleep(delay);
    await server.load();
    this.start(server);
  }

  /** Starts a server again at once, for a timeout policy. That is no crash. */
  async rollBack(server: Server): Promise<void> {
    this.#stop(server);
    await server.load();
    this.start(server);
  }

  countRestart(server: Server, reason: string): void {
    this.say(`restarting the ${server.plan.name} server: ${reason}`);
    this.#log.count({ counters: [{ name: "restarts", amount: 1 }] });
    server.restarts++;
  }

  /** Flushes what can be flushed, and powers off. */
  async halt(cause: string): Promise<void> {
    this.say(cause);
    const [pager, file] = [this.#endpointOf("pager"), this.#endpointOf("file")];
    // The pager writes shared mappings to their files.
    if (pager && file) await this.#briefly(connectAsync(PagerControl, pager).sync());
    if (file) await this.#briefly(connectAsync(FileControl, file).sync());
    connect(Power, capability("power")).off({ status: SOS_FAILED });
  }

  #stop(server: Server): void {
    server.thread.reset();
    this.#down.add(server);
  }

  async #briefly(work: Promise<unknown>): Promise<void> {
    const limit = this.#endpointOf("timer") ? [this.sleep(FLUSH_LIMIT)] : [];
    await Promise.race([work.catch(() => {}), ...limit]);
  }

  #endpointOf(name: string): CapPointer | undefined {
    const server = this.servers.get(name);
    return server && !this.#down.has(server) ? server.endpoint : undefined;
  }

  say(text: string): void {
    for (const line of text.split("\n")) this.#log.line({ text: line.slice(0, MAX_LINE) });
  }

  async sleep(nanoseconds: number): Promise<void> {
    const timer = this.#endpointOf("timer");
    if (timer) return void await connectAsync(Timer, timer).sleep({ nanoseconds }).catch(() => {});
    // With no timer to ask, a thread can still wait for its own next refill.
    const context = capability("context");
    const control = connect(SchedControl, capability("schedControl0"));
    const { budget, period } = connect(SchedContext, context).status();
    control.configure({ context, budget: WAITING_BUDGET, period: nanoseconds });
    yieldTime();
    control.configure({ context, budget, period });
  }
}
