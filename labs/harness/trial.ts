// One test's machine. It runs in virtual time, so a test goes the same way on every computer.
//
// A student's server may never answer, or never stop working. Neither is found by waiting. The
// machine is stuck when it goes idle with no timer set, and runs away when it takes too many steps.

import type { Observer } from "../../kernel/debug/observer.ts";
import type { Kernel } from "../../kernel/kernel.ts";
import { Failure } from "../../libsos/abi/errno.ts";
import { IrqHandler } from "../../libsos/abi/objects.ts";
import type { Methods, Protocol } from "../../libsos/abi/protocol.ts";
import type { AsyncClient, PendingCall } from "../../libsos/ipc/async_client.ts";
import { boot, ExitStatus, type Machine, type SystemDescription } from "../../mod.ts";
import { show } from "./lab.ts";

/** Over ten times what the longest test takes with a model solution. */
const MAX_STEPS = 100_000;
/** For a loop that the machine's clock does not see. */
const HOST_TIME_LIMIT = "300s";

/** `system` with only these servers, and the timer that lets them use `setTimeout`. */
function partOf(system: SystemDescription, names: string[]): SystemDescription {
  const isKept = (name: string): boolean => names.includes(name) || name === "timer";
  const servers = system.servers.filter(({ name }) => isKept(name));
  return {
    servers: servers.map((server) => ({ ...server, calls: server.calls?.filter(isKept) })),
    programs: {},
  };
}

export class Trial {
  /** SOS's messages, and what servers print with `console.log`. */
  readonly messages: string[] = [];
  /** Rejects when it is no use waiting for the test any longer. */
  readonly hopeless: Promise<never>;
  readonly #reject: (error: Error) => void;
  readonly #openCalls = new Set<{ text: string }>();
  #machine: Machine | undefined;
  #kernel: Kernel | undefined;
  #alarm: { time: number; ring(): void } | undefined;
  #steps = 0;
  #invocations = new Map<string, number>();
  #interrupts = new Map<number, number>();
  /** The last interrupt that went to a driver, until a driver acknowledges one. */
  #unacknowledged: number | undefined;

  constructor() {
    const { promise, reject } = Promise.withResolvers<never>();
    [this.hopeless, this.#reject] = [promise, reject];
    promise.catch(() => {});
  }

  /** Boots the server called `name` as `system` describes it, with the servers that it calls. */
  async boot(system: SystemDescription, name: string, observer?: Observer): Promise<Machine> {
    const { calls = [] } = system.servers.find((server) => server.name === name) ?? {};
    return await this.#start(partOf(system, [name, ...calls]), null, observer);
  }

  /** Boots the whole system, runs `script` in the shell, and gives all that it printed. */
  async shell(system: SystemDescription, script: string): Promise<string> {
    const machine = await this.#start(system, undefined);
    this.#openCalls.add({ text: `the shell script ${show(script)}` });
    machine.type(`${script}\n`);
    machine.endInput();
    await machine.exited;
    return machine.output;
  }

  /** A client whose failures name the call. The server sees `badge` as `caller.badge`. */
  connect<Declared extends Methods>(
    protocol: Protocol<Declared>,
    server: string,
    badge: number = 1,
  ): AsyncClient<Declared> {
    const client = this.#machine!.connect(protocol, server, { badge });
    const stubs = Object.entries(client).map(([method, stub]) => [
      method,
      (request?: object) => this.#watch(describeCall(method, request), stub(request)),
    ]);
    return Object.fromEntries(stubs);
  }

  /** The machine's time, in nanoseconds since boot. */
  get now(): number {
    return this.#kernel!.counter.now();
  }

  /** Waits until the machine is idle, and its clock has reached `time`. */
  passUntil(time: number): Promise<void> {
    return new Promise((ring) => {
      this.#alarm = { time, ring };
      this.#kernel!.board.wake();
    });
  }

  /** Lets the servers finish whatever they can do without waiting. */
  settle(): Promise<void> {
    return this.passUntil(this.now + 20e6);
  }

  /** How often a method of a kernel object or a device, such as "swap.read", has been called. */
  invocations(method: string): number {
    return this.#invocations.get(method) ?? 0;
  }

  interrupts(irq: number): number {
    return this.#interrupts.get(irq) ?? 0;
  }

  /** Powers the machine off. False if it had stopped already, as it does when the server crashes. */
  async end(): Promise<boolean> {
    return await this.#machine?.stop() !== ExitStatus.failed;
  }

  async #start(
    system: SystemDescription,
    init: null | undefined,
    observer?: Observer,
  ): Promise<Machine> {
    const machine = this.#machine = await boot({
      system,
      init,
      clock: "virtual",
      timeout: HOST_TIME_LIMIT,
      log: (line) => this.messages.push(line),
      observer: {
        ...observer,
        attach: (kernel) => {
          this.#kernel = kernel;
          kernel.board.onSleep = (deadline) => this.#sleep(kernel, deadline);
        },
        invoked: (_, { protocol, name }) => {
          const method = `${protocol}.${name}`;
          this.#invocations.set(method, this.invocations(method) + 1);
          if (protocol === IrqHandler.name) this.#unacknowledged = undefined;
        },
        interrupt: (core, irq) => {
          this.#interrupts.set(irq, this.interrupts(irq) + 1);
          if (core.handlers.has(irq)) this.#unacknowledged = irq;
        },
        stepped: () => {
          if (++this.#steps !== MAX_STEPS) return;
          this.#giveUp(
            "the machine works on and on. Look for a loop, or an interrupt or fault that repeats",
          );
        },
      },
    });
    machine.exited.then((status) => {
      if (status === ExitStatus.timeout) this.#giveUp("the test ran out of time");
      if (status === ExitStatus.failed) this.#giveUp("the machine stopped");
    });
    return machine;
  }

  /** The machine has nothing to do before `deadline`. */
  #sleep(kernel: Kernel, deadline: number): Promise<void> | void {
    const alarm = this.#alarm;
    if (alarm && alarm.time < deadline) {
      this.#alarm = undefined;
      kernel.board.passTime(alarm.time);
      alarm.ring();
      // The test gets its turn before the machine runs on.
      return kernel.pause();
    }
    const sleep = kernel.board.passTime(deadline);
    if (deadline !== Infinity) return sleep;
    // The test may be about to make its next call.
    const stuck = setTimeout(() => {
      if (this.#openCalls.size === 0) return;
      const irq = this.#unacknowledged;
      this.#giveUp(
        irq === undefined
          ? "every thread is waiting, and nothing is due to wake one"
          : `interrupt ${irq} was never acknowledged`,
      );
    });
    return sleep!.then(() => clearTimeout(stuck));
  }

  #giveUp(cause: string): void {
    const [first, ...others] = this.#openCalls;
    const more = others.length > 0 ? ` and ${others.length} more` : "";
    this.#reject(new Error(first ? `no answer to ${first.text}${more}: ${cause}` : cause));
  }

  #watch<Reply>(text: string, call: PendingCall<Reply>): PendingCall<Reply> {
    const open = { text };
    this.#openCalls.add(open);
    const answer = call.finally(() => this.#openCalls.delete(open)).catch((cause) => {
      if (!(cause instanceof Failure)) throw cause;
      throw new Error(`${text} failed with ${cause.name}: ${cause.message}`, { cause });
    });
    // A test that has failed leaves calls behind, which nobody awaits.
    answer.catch(() => {});
    return Object.assign(answer, { cancel: call.cancel });
  }
}

function describeCall(method: string, request: object = {}): string {
  const fields = Object.entries(request).map(([name, value]) => {
    if (value instanceof Uint8Array) return `${name}: ${value.length} bytes`;
    const isAddress = /^(address|start|end)$/.test(name);
    return `${name}: ${isAddress ? `0x${value.toString(16)}` : show(value)}`;
  });
  return `${method}(${fields.length > 0 ? `{ ${fields.join(", ")} }` : ""})`;
}
