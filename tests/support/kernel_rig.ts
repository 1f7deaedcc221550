// @ts-nocheck: a test, written without types
// The real kernel in virtual time, with generators in place of workers, so that a test can say
// exactly what each thread does and when. The invariants are checked after every step, and
// so is what the kernel charged in it.

import { Board } from "../../hw/board.ts";
import { Stop } from "../../host/worker/host_worker.ts";
import { createRoot } from "../../kernel/boot.ts";
import { MAX_STEP_NANOSECONDS } from "../../kernel/costs.ts";
import { InvariantChecker } from "../../kernel/invariants.ts";
import { wake } from "../../kernel/scheduling/scheduler.ts";
import { At, Label, Syscall, WINDOW_START } from "../../libsos/abi/buffer.ts";
import { Faults } from "../../libsos/abi/faults.ts";
import { Message } from "../../libsos/abi/message.ts";
import * as Objects from "../../libsos/abi/objects.ts";
import {
  call,
  cap,
  describe,
  optional,
  protocol,
  range,
  wireOf,
} from "../../libsos/abi/protocol.ts";
import { RunLoop } from "../../system/run_loop.ts";

export const Echo = protocol("echo", {
  echo: call({ value: range(0, 1000), gift: optional(cap) }, { value: range(0, 1000) }),
});

const WINDOW = 8192;
const wires = new Map();

function wire(declared, name) {
  const key = `${declared.name}.${name}`;
  if (!wires.has(key)) wires.set(key, wireOf(declared, name));
  return wires.get(key);
}

/** Stands in for a worker. Its code yields a number to compute for so long, or a system call. */
export class Actor {
  bytes = new Uint8Array(WINDOW_START + WINDOW);
  halves = new Int32Array(this.bytes.buffer);
  message = new Message(this.bytes.buffer, At.message * 4);
  virtualNanoseconds = 0;
  now = 0;
  #left = 0;
  #stop;

  constructor(rig, thread, body) {
    this.rig = rig;
    this.thread = thread;
    this.code = body(this);
    thread.buffer = { bytes: this.bytes, halves: this.halves };
    thread.worker = this;
  }

  resume(now, grant) {
    this.virtualNanoseconds = 0;
    for (;;) {
      const used = Math.min(this.#left, grant - this.virtualNanoseconds);
      this.virtualNanoseconds += used;
      if ((this.#left -= used) > 0) return void (this.#stop = Stop.preempted);
      this.now = now + this.virtualNanoseconds;
      const { value, done } = this.code.next();
      // A thread that has ended suspends itself, for good.
      if (done) this.code = this.#end();
      else if (typeof value === "number") this.#left = value;
      else return void (this.#stop = Stop.call);
    }
  }

  *#end() {
    this.ended = true;
    for (;;) yield* this.invoke(Objects.Thread, this.rig.pointerTo(this.thread), "suspend");
  }

  wait() {
    return this.#stop;
  }

  waitUnlessBusy() {
    return this.#stop;
  }

  takeOverrun() {
    return 0;
  }

  kill() {}

  /** Returns the kind of delivery, and throws a failure. */
  *syscall(number, target = 0, source = 0, reply = 0) {
    const { halves, message } = this;
    halves.set([message.length, message.label], At.length);
    halves.set([number, target, source, reply], At.syscall);
    yield "enter";
    [message.length, message.label, message.cursor] = [halves[At.length], halves[At.label], 0];
    if (message.label === Label.failure) throw message.failure();
    return halves[At.delivery];
  }

  get badge() {
    return this.halves[At.badge];
  }

  put(declared, name, request) {
    const lend = (data) => (this.bytes.set(data, WINDOW_START), WINDOW_START);
    const { label, request: codec } = wire(declared, name);
    codec.encode(this.message.begin(label), request, lend);
  }

  *invoke(declared, target, name, request = {}) {
    this.put(declared, name, request);
    yield* this.syscall(Syscall.call, target);
    return wire(declared, name).reply.decode(this.message);
  }

  *echo(endpoint, value = 1) {
    return (yield* this.invoke(Echo, endpoint, "echo", { value })).value;
  }

  /** Serves `Echo` for ever. `work` is a generator function from the value to its answer. */
  *serve(endpoint, work) {
    const reply = yield* this.retype("reply");
    this.reply = reply;
    yield* this.syscall(Syscall.receive, 0, endpoint, reply);
    for (;;) {
      const value = yield* work(this.message.takeUnsigned());
      this.message.begin(Label.plain).putInteger(value ?? 0);
      yield* this.syscall(Syscall.replyReceive, reply, endpoint, reply);
    }
  }

  *retype(type, size, memory = this.rig.caps.memory) {
    return (yield* this.invoke(Objects.Untyped, memory, "retype", { type, size })).cap;
  }

  *endpoint(memory = this.rig.caps.memory) {
    const protocols = new TextEncoder().encode(JSON.stringify([Echo, Faults].map(describe)));
    return (yield* this.invoke(Objects.Untyped, memory, "retypeEndpoint", { protocols })).cap;
  }

  *cspace(name, request) {
    return (yield* this.invoke(Objects.CSpace, 0, name, request)).slot;
  }

  *context({ budget = 1e6, period = budget, core = 0, memory, ...rest } = {}) {
    const context = yield* this.retype("context", undefined, memory);
    const control = this.rig.caps[`schedControl${core}`];
    yield* this.invoke(Objects.SchedControl, control, "configure", {
      context,
      budget,
      period,
      ...rest,
    });
    return context;
  }

  /** Starts a thread in this capability space, with a new context unless it is given one. */
  *spawn(body, { name = "", priority = 100, context, configure, memory, ...terms } = {}) {
    const { rig } = this;
    const thread = yield* this.retype("thread", undefined, memory);
    context ??= yield* this.context({ ...terms, memory });
    const actor = body && new Actor(rig, rig.object(thread), body);
    yield* this.invoke(Objects.Thread, thread, "configure", {
      name,
      cspace: rig.caps.space,
      ...configure,
    });
    const params = { authority: rig.caps.self, priority, maxPriority: priority, context };
    yield* this.invoke(Objects.Thread, thread, "setSchedParams", params);
    if (body) yield* this.invoke(Objects.Thread, thread, "resume");
    return { thread, context, actor, object: rig.object(thread), time: rig.object(context) };
  }

  /** A server that has reached its first receive and then lost its context. */
  *spawnPassive(endpoint, work, options = {}) {
    const server = yield* this.spawn(
      (self) => self.serve(endpoint, (value) => work(self, value)),
      options,
    );
    while (server.object.state !== "receiving") yield* this.sleep(10_000);
    yield* this.invoke(Objects.SchedContext, server.context, "unbind");
    return server;
  }

  /** Only for the first thread, which runs the test's body. It waits for its own next refill. */
  *sleep(nanoseconds) {
    const { context, schedControl0 } = this.rig.caps;
    const configure = (budget, period) =>
      this.invoke(Objects.SchedControl, schedControl0, "configure", { context, budget, period });
    yield* configure(5000, Math.max(nanoseconds, 5001));
    yield* this.syscall(Syscall.yield);
    yield* configure(1e9, 1e9);
  }
}

export class Rig {
  faults = [];
  /** Stretches of `[thread, start, end]`. */
  ran = [];
  steps = 0;

  constructor({ cores = 1, fastPath = true, check = true, virtual = true } = {}) {
    this.loop = new RunLoop(new Board({ ramBytes: 64 << 20, cores, virtual }), undefined);
    this.kernel = this.loop.kernel;
    this.kernel.fastPath = fastPath;
    this.kernel.onUnhandledFault = (_, reason) => this.faults.push(reason);
    const { thread, caps } = createRoot(this.kernel, {});
    this.root = thread;
    this.caps = {
      ...caps,
      space: thread.space.fill(thread.space.choose(), thread.cspace.derive()),
    };
    this.checker = new InvariantChecker(this.kernel, thread);
    let spent = 0;
    const spend = this.kernel.spend.bind(this.kernel);
    this.kernel.spend = (nanoseconds) => (spent += nanoseconds, spend(nanoseconds));
    this.kernel.observer = {
      ran: (_, thread, __, start, end) => this.ran.push([thread, start, end]),
      stepped: () => {
        this.steps++;
        if (spent > MAX_STEP_NANOSECONDS) throw new Error(`one step took ${spent} ns`);
        spent = 0;
        if (check) this.checker.check();
        this.onStep?.();
      },
    };
  }

  object(pointer) {
    return this.root.space.slots.get(pointer)?.object;
  }

  pointerTo(object) {
    return [...this.root.space.slots].find(([, cap]) => cap.object === object)?.[0];
  }

  /** Runs the generator function `direct` as the first thread, to its end. */
  async run(direct, limit = 10e9) {
    const { kernel } = this;
    let outcome;
    new Actor(this, this.root, function* (self) {
      outcome = { value: yield* direct(self) };
      kernel.stop();
      yield Infinity;
    });
    wake(kernel, this.root);
    await this.loop.run(limit);
    if (!outcome) throw new Error(`the test's first thread is stuck, ${this.root.state}`);
    return outcome.value;
  }
}

/** A test whose body is the first thread. */
export function kernelTest(name, direct, options) {
  Deno.test(name, async () => {
    const rig = new Rig(options);
    await rig.run((self) => direct(self, rig));
  });
}

/** The failure that a generator ends with. */
export function* failureOf(attempt) {
  try {
    yield* attempt;
  } catch (failure) {
    return failure;
  }
  throw new Error("it did not fail");
}

export function* spin() {
  yield Infinity;
}
