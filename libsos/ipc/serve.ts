// The loop that every server runs: receive, look the label up, run the handler, answer.
//
// A handler that returns a promise holds its caller until that settles, and the loop goes on
// meanwhile. Anything thrown that is not a `Failure` is a crash.

import { type CapPointer, Delivery, Label, NO_CAP, Syscall } from "../abi/buffer.ts";
import type { Values } from "../abi/codec.ts";
import { labelOf } from "../abi/description.ts";
import { Errno, Failure } from "../abi/errno.ts";
import { type Wire, wireOf } from "../abi/protocol.ts";
import { inRequest, putFailure } from "../abi/values/answer.ts";
import { receiveWith } from "../program/loop/loop.ts";
import { port } from "../worker/port.ts";
import { complete } from "./async_client.ts";
import { boot, capability } from "./boot.ts";
import { type Caller, FORWARD } from "./caller.ts";
import type { Service } from "./handlers.ts";
import { HeldCall } from "./held_call.ts";
import { blameCrashOn } from "./internal/blame.ts";
import { dropExcerpts, dropOutput, noteCall } from "./internal/enclosures.ts";
import { MissingMethodLog } from "./internal/missing_method_log.ts";
import { Pool } from "./objects.ts";
import { delivered, message, syscall, throwIfFailed } from "./syscall.ts";

export interface ServeOptions {
  /** What to receive on. The default is the capability `endpoint`. */
  endpoint?: CapPointer;
  /** Called with the bits of the bound notification: interrupts arrive here. */
  signal?(bits: number): void;
  /** Called when all work in hand has run, before the answers that it produced are sent. */
  beforeAnswers?(): void;
}

/** The bit of a server's notification by which its supervisor makes it fail on the spot. */
export const CRASH_SIGNAL = 1 << 30;

interface Route {
  service: Service;
  name: string;
  wire?: Wire;
}

interface Outcome {
  call: HeldCall;
  wire: Wire | undefined;
  value: unknown;
}

class Server {
  readonly #routes = new Map<number, Route>();
  readonly #replies = new Pool("reply");
  readonly #held = new Map<CapPointer, HeldCall>();
  readonly #outcomes: Outcome[] = [];
  readonly #missing = new MissingMethodLog();
  readonly #endpoint: CapPointer;
  /** In a passive server, the call whose time it runs on. */
  #lender: HeldCall | undefined;

  constructor(services: Service[], private readonly options: ServeOptions) {
    this.#endpoint = options.endpoint ?? capability("endpoint");
    for (const service of services) {
      for (const name of Object.keys(service.protocol.methods)) {
        this.#routes.set(labelOf(service.protocol.name, name), { service, name });
      }
    }
  }

  /** Sends the answers that are ready, and takes one delivery: if none is there, only to `wait`. */
  turn(wait: boolean): void {
    // Both before and after, since `beforeAnswers` may make calls, or may power the machine off.
    this.#missing.reportMissedCalls();
    this.options.beforeAnswers?.();
    this.#missing.reportMissedCalls();
    dropExcerpts();
    const outcomes = this.#outcomes;
    if (this.#lender && outcomes.length > 1) {
      // That answer gives the time back, so it must go with the receive.
      const index = outcomes.findIndex(({ call }) => call === this.#lender);
      if (index >= 0) outcomes.push(...outcomes.splice(index, 1));
    }
    const last = !wait || outcomes.at(-1)?.value === FORWARD ? undefined : outcomes.pop();
    if (outcomes.length > 0) {
      for (const outcome of outcomes.splice(0)) this.#answer(outcome, Syscall.reply, NO_CAP);
    }
    // Answering frees a reply object, so the last answer and the receive can share one.
    const reply = last ? last.call.reply : this.#replies.take();
    let delivery: number;
    if (last) delivery = this.#answer(last, Syscall.replyReceive, reply);
    else {
      message.begin(Label.plain);
      delivery = syscall(
        wait ? Syscall.receive : Syscall.tryReceive,
        NO_CAP,
        this.#endpoint,
        reply,
      );
    }
    if (delivery !== Delivery.call) this.#replies.give(reply);
    if (wait || delivery !== Delivery.answer) this.#dispatch(delivery, reply);
  }

  #answer({ call, wire, value }: Outcome, number: number, nextReply: CapPointer): number {
    call.answered = true;
    this.#held.delete(call.reply);
    if (nextReply === NO_CAP) this.#replies.give(call.reply);
    try {
      message.begin(Label.plain);
      if (value instanceof Failure) putFailure(message, wire, value);
      else if (value !== FORWARD) wire!.reply.encode(message, value as Values);
      const how = value === FORWARD ? Syscall.forward : number;
      const delivery = syscall(how, call.reply, this.#endpoint, nextReply);
      if (delivery === Delivery.answer) throwIfFailed();
      return delivery;
    } catch (error) {
      // The reply was refused, and its caller still waits.
      const reason = asFailure(error, call).message;
      message.putFailure(new Failure(Errno.EPROTO, `${boot.name} answered badly: ${reason}`));
      return syscall(number, call.reply, this.#endpoint, nextReply);
    } finally {
      dropOutput(call.reply);
    }
  }

  #dispatch(delivery: number, reply: CapPointer): void {
    switch (delivery) {
      case Delivery.call:
        return this.#run(reply);
      case Delivery.message:
        return this.#run(NO_CAP);
      case Delivery.signal:
        if (delivered.badge() & CRASH_SIGNAL) {
          blameCrashOn(NO_CAP);
          port.fail("told to crash");
        }
        return this.options.signal?.(delivered.badge());
      case Delivery.completion:
        return complete(delivered.subject());
      case Delivery.interrupted:
        return this.#held.get(delivered.subject())?.cancel("interrupted");
      case Delivery.abandoned:
        return this.#held.get(delivered.subject())?.cancel("gone");
      case Delivery.resident:
        return this.#held.get(delivered.subject())?.resident(message.failure());
      default:
        throwIfFailed();
    }
  }

  #run(reply: CapPointer): void {
    const call = new HeldCall(reply, delivered.badge(), delivered.serial());
    noteCall(reply);
    if (boot.system?.passive) this.#lender = call;
    const route = this.#routes.get(message.label);
    const wire = route && (route.wire ??= wireOf(route.service.protocol, route.name));
    if (reply === NO_CAP) call.answered = true;
    let value: unknown;
    try {
      if (!route?.service.handlers[route.name]) {
        throw this.#missing.refuse(message.label, wire?.name, reply, call.badge);
      }
      const { handlers } = route.service;
      value = handlers[route.name]!(takeRequest(wire!) as never, call satisfies Caller);
    } catch (error) {
      value = asFailure(error, call);
    }
    if (!(value instanceof Promise)) return this.#finish(call, wire, value);
    if (reply !== NO_CAP) this.#held.set(reply, call);
    value.then(
      (settled) => this.#finish(call, wire, settled),
      (error) => this.#finish(call, wire, asFailure(error, call)),
    );
  }

  #finish(call: HeldCall, wire: Wire | undefined, value: unknown): void {
    if (call.reply !== NO_CAP) this.#outcomes.push({ call, wire, value });
  }
}

/** Runs the part of the check that is code, and fails as the kernel's part would. */
function takeRequest(wire: Wire): Values {
  try {
    return wire.request.decode(message);
  } catch (error) {
    throw inRequest(wire, error);
  }
}

/** Anything but a `Failure` is thrown on, and crashes the server. */
function asFailure(error: unknown, call: HeldCall): Failure {
  if (error instanceof Failure) return error;
  blameCrashOn(call.reply);
  throw error;
}

/**
 * Serves for ever, starting once the module has run to its end. Timers go on firing.
 *
 * ```ts
 * let total = 0;
 * serve([handle(Counter, { add: ({ amount }) => ({ total: total += amount }) })]);
 * ```
 */
export function serve(services: Service[], options: ServeOptions = {}): void {
  if (!Array.isArray(services)) throw new TypeError("serve takes a list: serve([handle(...)])");
  const server = new Server(services, options);
  receiveWith((wait) => server.turn(wait), { forever: true });
}
