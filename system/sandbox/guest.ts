// One guest, as the host sees it: a process in a namespace of its own, and the link to it.
//
//   starting ──► waiting for its source ──► running ──► ended
//
// It can end in any state. Whatever ends it, every open request is then rejected with the cause.

import type { OutsideDevice } from "../../host/devices/outside/device.ts";
import type { NetworkGrant } from "../../host/devices/outside/rules.ts";
import type { HostWorker } from "../../host/worker/host_worker.ts";
import type { WorkerPool } from "../../host/worker/pool.ts";
import { Signal } from "../../libsos/linux/signals.ts";
import {
  type Outcome,
  type Start,
  START_ID,
  type Thrown,
} from "../../libsos/protocol/sandbox/link.ts";
import { CapturedOutput, describeFlood, FLOOD_STATUS, textOf } from "../captured_output.ts";
import { ExitStatus } from "../exit_status.ts";
import type { HostFunction, Report } from "./api.d.ts";
import { ending, GuestError } from "./error.ts";
import { HostFunctions } from "./host_functions.ts";
import { LinkDevice } from "./link_device.ts";
import { decode, encode } from "./messages.ts";
import type { Exit, Namespaces } from "./namespace.ts";
import type { Limits } from "./options.ts";

/** What the guests of one sandbox have in common. */
export interface GuestHost {
  namespaces: Namespaces;
  outside: OutsideDevice;
  pool: WorkerPool;
  /** Lets the host's program run before the machine goes on. */
  pause(): void;
  /** Why the machine has stopped. */
  failure(): string;
}

interface OpenRequest {
  settle: PromiseWithResolvers<unknown>;
  deadline: number;
}

const KILLED = 128 + Signal.SIGKILL;

export class Guest {
  /** Resolves when the guest waits for its source, or has ended. It never rejects. */
  readonly ready: Promise<void>;
  /** Resolves when the guest and all that it started are gone. It never rejects. */
  readonly ended: Promise<void>;

  readonly #output = new CapturedOutput();
  readonly #link: LinkDevice;
  readonly #open = new Map<number, OpenRequest>();
  #timer: ReturnType<typeof setTimeout> | undefined;
  #namespace: number | undefined;
  #worker: HostWorker | undefined;
  #limits: Limits | undefined;
  #functions: HostFunctions | undefined;
  #grant: Disposable | undefined;
  #isEvaluation = false;
  #lastId = START_ID;
  /** The processor time that went on starting, which is not the guest's. */
  #startTime = 0;
  /** Why it is ending. The first cause stands. */
  #cause: Thrown | undefined;
  #exit: Exit | undefined;

  constructor(private readonly host: GuestHost, readonly memory: number, share?: string) {
    const connected = Promise.withResolvers<void>();
    this.#link = new LinkDevice({
      connected: (buffer) => {
        this.#worker = host.pool.workerOn(buffer);
        connected.resolve();
      },
      received: (bytes) => {
        this.#receive(bytes);
        return !this.hasEnded;
      },
    });
    const setup = { memory, share, streams: this.#output.streams, link: this.#link };
    const started = host.namespaces.start(setup).then((namespace) => {
      this.#namespace = namespace.id;
      if (this.#cause) host.namespaces.kill(namespace.id);
      return namespace;
    });
    this.ended = started.then(({ exit }) => exit).then(
      (exit) => this.#close(exit),
      (error) => {
        const reason = host.failure() || error.message;
        this.#close({ status: ExitStatus.failed, reason, time: this.#startTime });
      },
    );
    this.ready = Promise.all([started, Promise.race([connected.promise, this.ended])])
      .then(() => {}, () => this.ended);
  }

  get hasEnded(): boolean {
    return this.#cause !== undefined;
  }

  /** Gives the guest its module. `message` is the encoded `start`. */
  async run(
    start: Start,
    message: Uint8Array,
    limits: Limits,
    functions: Record<string, HostFunction>,
    network: NetworkGrant | undefined,
  ): Promise<unknown> {
    this.#limits = limits;
    this.#isEvaluation = start.evaluation !== undefined;
    this.#functions = new HostFunctions(functions, this.#link);
    await this.ready;
    try {
      if (!this.#cause) {
        this.#startTime = await this.host.namespaces.limit(this.#namespace!, limits.budget);
      }
      if (network && !this.#cause) {
        this.#grant = this.host.outside.grant({ namespace: this.#namespace!, program: 0 }, network);
      }
    } catch (error) {
      this.end(ending(ExitStatus.failed, (error as Error).message));
    }
    return await this.#request(START_ID, message);
  }

  call(name: string, args: unknown[]): Promise<unknown> {
    const id = ++this.#lastId;
    return this.#request(id, encode({ kind: "call", id, name, args }, `an argument of ${name}`));
  }

  async report(): Promise<Report> {
    const time = this.#cause
      ? undefined
      : await this.host.namespaces.time(this.#namespace!).catch(() => undefined);
    if (time === undefined) await this.ended;
    return this.#reportAt(time ?? this.#exit!.time);
  }

  /** Ends a guest that was never given a module, and keeps its worker for the next. */
  retire(): void {
    this.#isEvaluation = true;
    this.#link.requests.put(encode({ kind: "retire" }, ""));
  }

  end(cause: Thrown): void {
    if (this.#cause) return;
    this.#cause = cause;
    this.#grant?.[Symbol.dispose]();
    if (this.#namespace !== undefined) this.host.namespaces.kill(this.#namespace);
  }

  #request(id: number, message: Uint8Array): Promise<unknown> {
    if (this.#cause) {
      return this.report().then((report) => Promise.reject(new GuestError(this.#cause!, report)));
    }
    const { maxOutput, timeoutMilliseconds } = this.#limits!;
    this.#output.allow(maxOutput, () => this.end(ending(FLOOD_STATUS, describeFlood(maxOutput))));
    const request = {
      settle: Promise.withResolvers(),
      deadline: performance.now() + timeoutMilliseconds,
    };
    this.#open.set(id, request);
    this.#timer ??= setTimeout(() => this.#checkTime(), timeoutMilliseconds);
    this.#link.requests.put(message);
    return request.settle.promise;
  }

  /** One timer serves all requests: each has the same limit, so the oldest is the first to be due. */
  #checkTime(): void {
    this.#timer = undefined;
    const [oldest] = this.#open.values();
    if (!oldest) return;
    const left = oldest.deadline - performance.now();
    if (left > 0) this.#timer = setTimeout(() => this.#checkTime(), left);
    else this.#timeOut();
  }

  #timeOut(): void {
    const limit = this.#limits!.timeoutMilliseconds;
    this.end(ending(ExitStatus.timeout, `the time limit of ${limit} ms was reached`));
    // It stops at once, however long the process manager takes to end its process.
    this.#worker?.kill("the time limit was reached");
  }

  #receive(bytes: Uint8Array): void {
    if (this.#cause) return;
    const decoded = decode(bytes);
    if (typeof decoded === "string") return this.end(ending(KILLED, `the guest sent ${decoded}`));
    const { message, size } = decoded;
    if (message.kind === "done") this.#settle(message.id, message.outcome);
    else if (message.kind === "uncaught") this.end(message.thrown);
    else if (!this.#functions?.invoke(message.name, message.args, size)) {
      this.end(ending(KILLED, "the guest has too many calls of host functions open"));
    }
  }

  #settle(id: number, outcome: Outcome): void {
    const isLast = id === START_ID && (this.#isEvaluation || "thrown" in outcome);
    if (isLast && "thrown" in outcome) return this.end(outcome.thrown);
    if (isLast) this.end(ending(0, "the evaluation is over"));
    const request = this.#open.get(id)?.settle;
    if (!request) return;
    this.#open.delete(id);
    if ("thrown" in outcome) {
      this.report().then((report) => request.reject(new GuestError(outcome.thrown, report)));
    } else request.resolve(outcome.value);
    if (isLast) this.host.pause();
  }

  #close(exit: Exit): void {
    this.#grant?.[Symbol.dispose]();
    this.#exit = exit;
    const { status, reason } = exit;
    const cause = this.#cause ??= ending(status, reason || `the guest ended with status ${status}`);
    const report = this.#open.size > 0 ? this.#reportAt(exit.time) : undefined;
    for (const { settle } of this.#open.values()) settle.reject(new GuestError(cause, report!));
    clearTimeout(this.#timer);
    this.#open.clear();
  }

  #reportAt(time: number): Report {
    const { stdout, stderr } = this.#output.take();
    return {
      stdout: textOf(stdout),
      stderr: textOf(stderr),
      cpuMilliseconds: (time - this.#startTime) / 1e6,
      memoryBytes: this.#worker?.peakMemory ?? 0,
    };
  }
}
