// `--trace`: turns what the kernel tells an observer into a timeline.
//
//   cores    core 0    [ sosh[1] ][ file       ][ sosh[1] ]
//   sosh[1]  running   [ running ]              [ running ]
//            calls              [ openat       ]
//   file     running             ╰▶[ openat    ]

import { Irq } from "../../hw/board.ts";
import type { Core } from "../../kernel/core.ts";
import { Ipi } from "../../kernel/gic.ts";
import type { Kernel } from "../../kernel/kernel.ts";
import { type Observer, together } from "../../kernel/debug/observer.ts";
import type { SchedContext } from "../../kernel/scheduling/sched_context.ts";
import type { Call, Sender } from "../../kernel/objects/sender.ts";
import { NO_TRAP, type Thread } from "../../kernel/objects/thread.ts";
import type { Values } from "../../libsos/abi/codec.ts";
import type { Controls, Instrument } from "../instrument.ts";
import { showAnswer, showRequest } from "../show.ts";
import type { TaskMonitor } from "../tasks/monitor.ts";
import { budgetOf, nameOf, ownerOf } from "./names.ts";
import { TimeMarks } from "./time_marks.ts";
import { type Lane, TraceWriter } from "./writer.ts";

const CORES = "cores";
const IRQ_NAMES: Record<number, string> = {
  [Ipi.reschedule]: "reschedule",
  [Ipi.shootdown]: "TLB shootdown",
  [Irq.physicalTimer]: "kernel timer",
  [Irq.virtualTimer]: "driver timer",
  [Irq.uart]: "UART",
};

/** A call, from its send to its answer. */
interface OpenCall {
  call: Call;
  caller: string;
  lane: Lane;
  start: number;
  request: () => Record<string, string>;
  /** More than one if it was forwarded. */
  servers: string[];
}

/** A server's work on a request, from receiving it until the server next receives. */
interface Service {
  open: OpenCall;
  receives: number;
  hasArrow: boolean;
}

/** Steps of one thread that follow each other on a core. */
interface Stretch {
  thread: Thread;
  context: SchedContext;
  service: Service | undefined;
  start: number;
  end: number;
}

export class Tracer implements Instrument {
  readonly #writer: TraceWriter;
  readonly #calls = new Map<Sender, OpenCall>();
  readonly #services = new WeakMap<Thread, Service>();
  /** Received in this step, which still belongs to what the receiver did before. */
  readonly #received = new Map<Thread, Service>();
  readonly #stretches = new Map<Core, Stretch>();
  #kernel!: Kernel;
  #marks: TimeMarks | undefined;

  constructor(path: string, virtual: boolean, private readonly tasks?: TaskMonitor) {
    this.#writer = new TraceWriter(path, virtual);
  }

  attach({ kernel }: Controls): Observer {
    const writer = this.#writer;
    this.#kernel = kernel;
    kernel.cores.forEach((core) => this.#coreLane(core));
    const marks = this.#marks = new TimeMarks(kernel, writer);
    if (this.tasks) this.tasks.onJob = (job) => marks.job(job);
    return together(marks, {
      ran: (...step) => this.#ran(...step),
      sent: (sender, call, request) => this.#sent(sender, call, request),
      received: (receiver, sender) => {
        const open = this.#calls.get(sender);
        if (!open) return;
        open.servers.push(nameOf(receiver));
        this.#received.set(receiver, { open, receives: receiver.server.receives, hasArrow: false });
      },
      answered: (caller, call, answer) => this.#endCall(caller, showAnswer(call, answer)),
      abandoned: (caller) => this.#endCall(caller, "abandoned"),
      invoked: (caller, method, values) => {
        const name = `${method.protocol}.${method.name}`;
        const request = showRequest(kernel, caller, method, values)();
        writer.instant(this.#runLane(nameOf(caller)), "kernel", name, this.#now, { request });
      },
      refused: (thread, reason) => {
        const trap = thread.type === "thread" ? thread.syscall.trap : NO_TRAP;
        const name = trap === NO_TRAP ? "refused" : `syscall_${trap}`;
        const result = showAnswer(undefined, reason);
        this.#endCall(thread, result);
        writer.instant(this.#runLane(nameOf(thread)), "refused", name, this.#now, { result });
      },
      interrupt: (core, irq) => {
        const name = IRQ_NAMES[irq] ?? `irq ${irq}`;
        writer.instant(this.#coreLane(core), "interrupt", name, this.#now, { irq });
      },
      refilled: (context, nanoseconds) => {
        const details = { nanoseconds, available: context.available, budget: budgetOf(context) };
        writer.instant(this.#runLane(ownerOf(context)), "refill", "refill", this.#now, details);
      },
      stepped: () => {
        for (const [thread, service] of this.#received) this.#services.set(thread, service);
        this.#received.clear();
      },
    })!;
  }

  close(): void {
    for (const core of this.#stretches.keys()) this.#endStretch(core);
    for (const caller of this.#calls.keys()) this.#endCall(caller, "unanswered at power-off");
    this.#marks?.close();
    this.#writer.close();
  }

  get #now(): number {
    return this.#kernel.counter.now();
  }

  #coreLane(core: Core): Lane {
    return this.#writer.lane(CORES, `core ${core.id}`);
  }

  #runLane(name: string, time?: number): Lane {
    return this.#writer.lane(name, "running", time);
  }

  #ran(core: Core, thread: Thread, context: SchedContext, start: number, end: number): void {
    const service = this.#services.get(thread);
    const last = this.#stretches.get(core);
    const goesOn = last?.thread === thread && last.context === context && last.service === service;
    if (goesOn && last.end === start) last.end = end;
    else if (end > start) {
      this.#endStretch(core);
      this.#stretches.set(core, { thread, context, service, start, end });
    }
    if (core.current !== thread) this.#endStretch(core);
    if (service && service.receives !== thread.server.receives) this.#services.delete(thread);
  }

  #endStretch(core: Core): void {
    const stretch = this.#stretches.get(core);
    if (!stretch) return;
    this.#stretches.delete(core);
    const { thread, context, service, start, end } = stretch;
    const [writer, name, open] = [this.#writer, nameOf(thread), service?.open];
    const lane = this.#runLane(name, start);
    const details = {
      core: core.id,
      priority: thread.priority,
      "on the time of": ownerOf(context),
      budget: budgetOf(context),
      serving: open?.caller,
    };
    const title = open?.call.method.name ?? "running";
    writer.slice(this.#coreLane(core), "run", name, start, end, { thread: name });
    writer.slice(lane, "run", title, start, end, details);
    if (!service || service.hasArrow) return;
    service.hasArrow = true;
    writer.arrow(title, service.open.lane, service.open.start, lane, start);
  }

  #sent(sender: Sender, call: Call, values: Values): void {
    if (this.#calls.get(sender)?.call.serial === call.serial) return;
    // A fault that is refused, and a send that nobody waits for, end without a word.
    this.#endCall(sender, "failed");
    const [caller, start] = [nameOf(sender), this.#now];
    // The lane of its runs comes first.
    if (sender.context) this.#runLane(caller);
    const lane = this.#writer.lane(caller, "calls", start);
    lane.freeFrom = Infinity;
    const request = showRequest(this.#kernel, sender, call.method, values);
    this.#calls.set(sender, { call, caller, lane, start, request, servers: [] });
  }

  #endCall(caller: Sender, result: string): void {
    const open = this.#calls.get(caller);
    if (!open) return;
    this.#calls.delete(caller);
    const { call: { method, gate }, lane, start, request, servers } = open;
    this.#writer.slice(lane, gate === "fault" ? "fault" : "call", method.name, start, this.#now, {
      protocol: method.protocol,
      server: servers.join(", then ") || undefined,
      request: request(),
      result,
    });
  }
}
