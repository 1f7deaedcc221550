// The sandbox: one machine that is kept running, and a new sealed guest for each module.

import { OutsideDevice } from "../../host/devices/outside/device.ts";
import { WorkerPool } from "../../host/worker/pool.ts";
import { Signal } from "../../libsos/linux/signals.ts";
import type { Start } from "../../libsos/protocol/sandbox/link.ts";
import { Machine } from "../machine.ts";
import { networkGrantOf } from "../network_options.ts";
import { settle } from "../options.ts";
import { UsageError } from "../units.ts";
import type {
  EvaluateOptions,
  FileUrl,
  GuestOptions,
  Plugin,
  Report,
  Sandbox,
  SandboxOptions,
} from "./api.d.ts";
import { ending } from "./error.ts";
import { Guest, type GuestHost } from "./guest.ts";
import { encode } from "./messages.ts";
import { Namespaces } from "./namespace.ts";
import {
  DEFAULT_LIMITS,
  EVALUATE_KINDS,
  type Limits,
  limitsOf,
  LOAD_KINDS,
  locate,
  SANDBOX_KINDS,
  shareOf,
} from "./options.ts";
import { sandboxSystem } from "./system.ts";

/** Each guest is a thread of the host. Further evaluations wait for their turn. */
const MAX_EVALUATIONS = 32;
const MAX_PLUGINS = 100;
/** V8 ends an evaluation's thread this long after its time limit, should it still be there. */
const SLACK_MILLISECONDS = 4000;
const STOPPED = 128 + Signal.SIGTERM;
/** The last of the machine's own messages say why it failed, if it does. */
const KEPT_MESSAGES = 3;

function pluginOf(guest: Guest): Plugin {
  const stop = (): Promise<void> => {
    guest.end(ending(STOPPED, "the plugin was stopped"));
    return guest.ended;
  };
  return {
    async call<Result>(name: string, ...args: unknown[]): Promise<Result> {
      if (typeof name !== "string") throw new UsageError("call takes the name of an export first");
      return await guest.call(name, args) as Result;
    },
    report: () => guest.report(),
    stop,
    [Symbol.asyncDispose]: stop,
  };
}

class RunningSandbox implements Sandbox {
  readonly #host: GuestHost;
  readonly #guests = new Set<Guest>();
  /** A guest that is started before it is needed, with the memory limit of the last one. */
  #spare: Guest | undefined;
  #plugins = 0;
  #evaluations = 0;
  readonly #waiting: (() => void)[] = [];
  #stopped: Promise<void> | undefined;

  constructor(
    private readonly machine: Machine,
    host: GuestHost,
    private readonly defaults: Limits,
  ) {
    this.#host = host;
  }

  async evaluate<Result>(source: string | FileUrl, options: EvaluateOptions = {}): Promise<Result> {
    return (await this.#evaluate(source, options)).value as Result;
  }

  async evaluateWithReport<Result>(
    source: string | FileUrl,
    options: EvaluateOptions = {},
  ): Promise<Report & { value: Result }> {
    const { guest, value } = await this.#evaluate(source, options);
    return { value: value as Result, ...await guest.report() };
  }

  async load(source: string | FileUrl, options: GuestOptions = {}): Promise<Plugin> {
    const limits = limitsOf(options, LOAD_KINDS, this.defaults);
    const begin = this.#prepare(source, options, limits);
    if (this.#plugins >= MAX_PLUGINS) {
      throw new UsageError(`a sandbox holds ${MAX_PLUGINS} plugins at most; stop one`);
    }
    const { guest, result } = begin();
    this.#plugins++;
    guest.ended.then(() => this.#plugins--);
    await result.finally(() => this.#startSpare(limits.memory));
    return pluginOf(guest);
  }

  stop(): Promise<void> {
    return this.#stopped ??= this.#stop();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.stop();
  }

  async #stop(): Promise<void> {
    for (const guest of this.#guests) guest.end(ending(STOPPED, "the sandbox was stopped"));
    await this.machine.stop();
    await Promise.all([...this.#guests].map(({ ended }) => ended));
    this.#host.namespaces.closeFolders();
  }

  async #evaluate(
    source: unknown,
    options: EvaluateOptions,
  ): Promise<{ guest: Guest; value: unknown }> {
    const limits = limitsOf(options, EVALUATE_KINDS, this.defaults);
    const lifetime = limits.timeoutMilliseconds + SLACK_MILLISECONDS;
    const begin = this.#prepare(source, options, limits, { input: options.input, lifetime });
    if (this.#evaluations < MAX_EVALUATIONS) this.#evaluations++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      const { guest, result } = begin();
      return { guest, value: await result };
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#evaluations--;
      this.#startSpare(limits.memory);
    }
  }

  /** Checks and copies all that a guest is given. The function that it returns runs the guest. */
  #prepare(
    source: unknown,
    options: GuestOptions,
    limits: Limits,
    evaluation?: Start["evaluation"],
  ): () => { guest: Guest; result: Promise<unknown> } {
    const share = shareOf(options);
    const network = networkGrantOf(options);
    const functions = { ...options.functions };
    const start = {
      ...locate(source, options, share),
      functions: Object.keys(functions),
      evaluation,
    };
    const message = encode({ kind: "start", start }, "the source or its input");
    return () => {
      if (this.#stopped) throw new UsageError("the sandbox has been stopped");
      const guest = (share === undefined && this.#takeSpare(limits.memory)) ||
        this.#startGuest(limits.memory, share);
      return { guest, result: guest.run(start, message, limits, functions, network) };
    };
  }

  #startGuest(memory: number, share?: string): Guest {
    const guest = new Guest(this.#host, memory, share);
    this.#guests.add(guest);
    guest.ended.then(() => this.#guests.delete(guest));
    return guest;
  }

  #startSpare(memory: number): void {
    if (!this.#stopped) this.#spare ??= this.#startGuest(memory);
  }

  #takeSpare(memory: number): Guest | undefined {
    const spare = this.#spare;
    this.#spare = undefined;
    if (spare?.memory === memory && !spare.hasEnded) return spare;
    spare?.retire();
    return undefined;
  }
}

export async function startSandbox(options: SandboxOptions): Promise<Sandbox> {
  const defaults = limitsOf(options, SANDBOX_KINDS, DEFAULT_LIMITS);
  const { env } = settle({ env: options.env });
  const messages: string[] = [];
  const log = (line: string): void => {
    if (messages.push(line) > KEPT_MESSAGES) messages.shift();
  };
  const pool = new WorkerPool({ reuse: options.reuseWorkers ?? true });
  const outside = new OutsideDevice();
  const machine = await Machine.start(sandboxSystem(outside), { init: null, pool, log });
  let off = false;
  machine.exited.then(() => off = true);
  const failure = (): string => off ? ["the machine has stopped", ...messages].join("\n") : "";
  let box: RunningSandbox | undefined;
  try {
    const namespaces = new Namespaces(machine, env);
    box = new RunningSandbox(machine, {
      namespaces,
      outside,
      pool,
      failure,
      pause: () => machine.kernel.pause(),
    }, defaults);
    // This loads the compiler, and shows at once if no guest can run.
    await box.evaluate("export default 0 as number", { timeout: "1h" });
    return box;
  } catch (error) {
    await (box ?? machine).stop();
    throw error;
  }
}
