// Client stubs that block: one function for each method of a protocol. A failure is thrown.

import { type CapPointer, Label, NO_CAP, Syscall } from "../abi/buffer.ts";
import type { Values } from "../abi/codec.ts";
import {
  type Methods,
  type Protocol,
  type Received,
  type Sent,
  type Shape,
  type Wire,
  wireOf,
} from "../abi/protocol.ts";
import { inRequest, takeFailure, takeReply } from "../abi/values/answer.ts";
import { failedCall } from "./internal/missing_method.ts";
import { message, syscall } from "./syscall.ts";
import { Loans } from "./window.ts";

/** A request's argument, which may be left out when no field is required. */
export type Argument<Request extends Shape> = Record<never, never> extends Sent<Request>
  ? [request?: Sent<Request>]
  : [request: Sent<Request>];

export type Client<Declared extends Methods> = {
  [Name in keyof Declared]: (
    ...request: Argument<Declared[Name]["request"]>
  ) => Received<Declared[Name]["reply"]>;
};

export function encodeRequest(wire: Wire, request: Values, loans: Loans): void {
  try {
    wire.request.encode(message.begin(wire.label), request, loans.lend);
  } catch (error) {
    throw inRequest(wire, error);
  }
}

/** Makes stubs that share one prototype for each protocol, so that connecting costs nothing. */
export function stubMaker(
  invoke: (target: CapPointer, wire: Wire, request: Values) => unknown,
): (declared: Protocol, target: CapPointer) => unknown {
  const TARGET = Symbol("target");
  const prototypes = new WeakMap<Protocol, object>();
  const prototypeOf = (declared: Protocol): object => {
    const prototype: Record<string, unknown> = {};
    for (const name of Object.keys(declared.methods)) {
      let wire: Wire | undefined;
      prototype[name] = function (this: { [TARGET]: CapPointer }, request: Values): unknown {
        return invoke(this[TARGET], wire ??= wireOf(declared, name), request);
      };
    }
    prototypes.set(declared, prototype);
    return prototype;
  };
  return (declared, target) => {
    const stub = Object.create(prototypes.get(declared) ?? prototypeOf(declared));
    stub[TARGET] = target;
    return stub;
  };
}

const loans = new Loans();

/** A plain send has no answer that could bring the receiver's refusal, so the sender checks too. */
function checkBeforeSend(wire: Wire, request: Values): void {
  try {
    wire.request.parse!({ ...request });
  } catch (error) {
    throw inRequest(wire, error);
  }
}

function blocking(number: number): (target: CapPointer, wire: Wire, request: Values) => unknown {
  return (target, wire, request) => {
    if (number === Syscall.send && wire.request.parse) checkBeforeSend(wire, request);
    try {
      encodeRequest(wire, request, loans);
      syscall(number, target);
    } finally {
      loans.settle();
    }
    if (message.label === Label.failure) {
      throw failedCall(takeFailure(message, wire)!, wire, target);
    }
    return number === Syscall.call ? takeReply(message, wire) : undefined;
  };
}

const makeClient = stubMaker(blocking(Syscall.call));
const makeSender = stubMaker(blocking(Syscall.send));

/** A stub for an endpoint, a call table, a kernel object or a device. */
export function connect<Declared extends Methods>(
  declared: Protocol<Declared>,
  target: CapPointer = NO_CAP,
): Client<Declared> {
  return makeClient(declared, target) as Client<Declared>;
}

export type Sender<Declared extends Methods> = {
  [Name in keyof Declared]: (...request: Argument<Declared[Name]["request"]>) => void;
};

/** A stub that waits only until the server has the request. It lends nothing. */
export function sender<Declared extends Methods>(
  declared: Protocol<Declared>,
  endpoint: CapPointer,
): Sender<Declared> {
  return makeSender(declared, endpoint) as Sender<Declared>;
}
