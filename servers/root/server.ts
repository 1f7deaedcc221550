// One server's kernel objects: making them, handing it its capabilities, starting its worker.

import type { BootInfo } from "../../libsos/abi/boot_info.ts";
import {
  type CapPointer,
  Delivery,
  Label,
  NO_CAP,
  PAGE_SIZE,
  Rights,
  Syscall,
} from "../../libsos/abi/buffer.ts";
import {
  CSpace,
  IrqControl,
  IrqHandler,
  SchedContext,
  SchedControl,
  Thread,
} from "../../libsos/abi/objects.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { capability } from "../../libsos/ipc/boot.ts";
import { type Client, connect } from "../../libsos/ipc/client.ts";
import { json, mint, remove, retype, retypeEndpoint } from "../../libsos/ipc/objects.ts";
import { CRASH_SIGNAL } from "../../libsos/ipc/serve.ts";
import { delivered, message, signal, syscall } from "../../libsos/ipc/syscall.ts";
import { SLEEP_CAPABILITY } from "../../libsos/program/loop/alarm.ts";
import {
  Root,
  RootFaults,
  RootStart,
  SERVER_BADGE,
  type ServerPlan,
} from "../../libsos/protocol/root.ts";
import { Timer } from "../../libsos/protocol/timer.ts";

const SLOTS = 1 << 17;
/** Enough for some thousands of held calls and couriers. */
const IPC_MEMORY_PAGES = 2048;
/** A server runs in many short stretches, each of which would otherwise delay a refill. */
const EXTRA_REFILLS = 14;

export class Server {
  readonly endpoint: CapPointer;
  readonly thread: Client<typeof Thread.methods>;
  readonly context: Client<typeof SchedContext.methods>;
  /** After crashes. A reload is not one. */
  restarts = 0;
  beforeStart: (() => void) | undefined;
  readonly #thread: CapPointer;
  readonly #context: CapPointer;
  readonly #space: CapPointer;
  readonly #notification: CapPointer;
  readonly #caps: Record<string, CapPointer> = {};
  #loads = 0;
  #receivesAtLoad = 0;
  #serverNames: string[] = [];
  #crashSignal: CapPointer | undefined;

  constructor(readonly plan: ServerPlan, readonly badge: number, rootEndpoint: CapPointer) {
    const memory = capability("memory");
    const { name, priority, maxPriority, budget, period } = plan;
    this.endpoint = retypeEndpoint(memory, plan.protocols);
    this.#space = retype(memory, "cspace", SLOTS);
    this.#notification = retype(memory, "notification");
    this.#thread = retype(memory, "thread");
    const context = this.#context = retype(memory, "context");
    this.thread = connect(Thread, this.#thread);
    this.context = connect(SchedContext, context);

    const handler = mint(rootEndpoint, {
      badge,
      rights: Rights.write,
      protocols: [RootFaults.name],
    });
    // A passive server's budget is its caller's, so running out is no sign that the server hangs.
    const timeoutHandler = plan.passive && !plan.timeout ? undefined : handler;
    this.thread.configure({ name, cspace: this.#space, faultHandler: handler, timeoutHandler });
    this.thread.setSchedParams({ authority: capability("self"), priority, maxPriority });
    this.thread.bindNotification({ notification: this.#notification });
    this.thread.chargeCallers();
    this.setBudget(budget, period);
    this.context.bind({ object: plan.passive ? this.#notification : this.#thread });
  }

  setPriority(priority: number): void {
    this.thread.setSchedParams({ authority: capability("self"), priority });
  }

  setBudget(budget: number, period: number): void {
    connect(SchedControl, capability(`schedControl${this.plan.core}`))
      .configure({ context: this.#context, budget, period, extraRefills: EXTRA_REFILLS });
  }

  get threadCapability(): CapPointer {
    return this.#thread;
  }

  /** Whether its worker has yet to wait for a request. */
  get isStarting(): boolean {
    return this.thread.status().receives === this.#receivesAtLoad;
  }

  get capabilities(): Client<typeof CSpace.methods> {
    return connect(CSpace, this.#space);
  }

  /** Fills its capability space with what its plan names, and the means to sleep. */
  grant(servers: Map<string, Server>, rootEndpoint: CapPointer): void {
    const { plan, badge } = this;
    const memory = capability("memory");
    this.#serverNames = [...servers.keys()];
    const space = connect(CSpace, this.#space);
    const give = (
      name: string,
      source: CapPointer,
      changes: Parameters<typeof mint>[1] = {},
    ): void => {
      this.#caps[name] = space.mint({ source, ...changes }).slot as CapPointer;
    };
    const toSend = Rights.write | Rights.grant;

    give("endpoint", this.endpoint, { rights: Rights.read });
    give("notification", this.#notification);
    give("ipcMemory", retype(memory, "untyped", IPC_MEMORY_PAGES));
    if (plan.memoryBytes > 0) {
      give("memory", retype(memory, "untyped", Math.ceil(plan.memoryBytes / PAGE_SIZE)));
    }
    if (plan.maxPriority > 0) {
      give("self", this.#thread);
      give("cspace", this.#space);
    }
    if (plan.ownEndpoint) give("ownEndpoint", this.endpoint, { rights: Rights.write });
    for (const [name, source] of Object.entries(plan.grants)) give(name, capability(source));
    for (const name of plan.calls) {
      if (name === "root") {
        give(name, rootEndpoint, { badge, rights: Rights.write, protocols: [Root.name] });
        continue;
      }
      const callee = servers.get(name)!;
      give(name, callee.endpoint, { badge, rights: toSend });
      if (!callee.plan.onDemand) continue;
      const starter = { badge: callee.badge, rights: Rights.write, protocols: [RootStart.name] };
      give(`start.${name}`, rootEndpoint, starter);
    }
    const timer = servers.get("timer");
    if (timer !== this && timer?.plan.protocols.some(({ name }) => name === Timer.name)) {
      give(SLEEP_CAPABILITY, timer.endpoint, {
        badge,
        rights: Rights.write,
        protocols: [Timer.name],
      });
    }
    for (const name of plan.ports) {
      const { endpoint, plan: { programProtocols } } = servers.get(name)!;
      give(`port.${name}`, endpoint, { rights: toSend, protocols: programProtocols });
    }
    Object.entries(plan.irqs).forEach(([name, irq], bit) => {
      const { cap } = connect(IrqControl, capability("irqControl")).get({ irq, core: 0 });
      connect(IrqHandler, cap).bind({
        notification: mint(this.#notification, { badge: 1 << bit }),
      });
      give(name, cap);
    });
  }

  /** Loads a fresh worker, and leaves it suspended. */
  async load(): Promise<void> {
    const { name, config, heapBytes, retainedBytes, protocols, passive } = this.plan;
    const methods = protocols.map(({ name, methods }) => [name, Object.keys(methods)]);
    const system = { servers: this.#serverNames, methods: Object.fromEntries(methods), passive };
    this.#receivesAtLoad = this.thread.status().receives;
    // A server must pick up after any earlier worker, however that ended.
    const info: BootInfo = { name, caps: this.#caps, restarts: this.#loads++, config, system };
    await connectAsync(Thread, this.#thread).startWorker({
      control: capability("workerControl"),
      image: `server:${name}`,
      bootInfo: json(info),
      heapLimit: heapBytes,
      retainedBytes,
    });
  }

  crash(): void {
    signal(this.#crashSignal ??= mint(this.#notification, { badge: CRASH_SIGNAL }));
  }

  /** Takes back the signal of `crash`. False if the server has heard it. */
  withdrawCrash(): boolean {
    // Only a notification that is bound to no other thread can be read.
    this.thread.bindNotification({ notification: NO_CAP });
    message.begin(Label.plain);
    const delivery = syscall(Syscall.tryReceive, NO_CAP, this.#notification);
    const bits = delivery === Delivery.signal ? delivered.badge() : 0;
    this.thread.bindNotification({ notification: this.#notification });
    if (bits & ~CRASH_SIGNAL) {
      const interrupts = mint(this.#notification, { badge: bits & ~CRASH_SIGNAL });
      signal(interrupts);
      remove(interrupts);
    }
    return (bits & CRASH_SIGNAL) !== 0;
  }
}

export function createServers(plans: ServerPlan[], rootEndpoint: CapPointer): Map<string, Server> {
  const servers = new Map(
    plans.map((plan, index) => [plan.name, new Server(plan, SERVER_BADGE + index, rootEndpoint)]),
  );
  for (const server of servers.values()) server.grant(servers, rootEndpoint);
  return servers;
}
