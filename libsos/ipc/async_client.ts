// Client stubs that do not block. A courier makes the call, and the serving loop settles the
// promise, or in a program that does not serve, its event loop.

import { type CapPointer, NO_CAP, Syscall } from "../abi/buffer.ts";
import type { Values } from "../abi/codec.ts";
import { Courier } from "../abi/objects.ts";
import type { Methods, Protocol, Received, Wire } from "../abi/protocol.ts";
import { type Argument, connect, encodeRequest, stubMaker } from "./client.ts";
import { Pool } from "./objects.ts";
import { message, syscall, throwIfFailed } from "./syscall.ts";
import { Loans } from "./window.ts";

export interface PendingCall<Reply> extends Promise<Reply> {
  /** Asks the server to answer early. The promise still settles, with whatever it answers. */
  cancel(): void;
}

export type AsyncClient<Declared extends Methods> = {
  [Name in keyof Declared]: (
    ...request: Argument<Declared[Name]["request"]>
  ) => PendingCall<Received<Declared[Name]["reply"]>>;
};

interface Errand {
  wire: Wire;
  loans: Loans;
  resolve(reply: Values): void;
  reject(error: unknown): void;
}

const couriers = new Pool("courier");
const errands = new Map<CapPointer, Errand>();
let prepare: (() => void) | undefined;

/** Runs `action` once, before couriers can have used up the memory for kernel objects. */
export function beforeFirstCall(action: () => void): void {
  prepare = action;
}

function start(target: CapPointer, wire: Wire, request: Values): PendingCall<Values> {
  const { promise, resolve, reject } = Promise.withResolvers<Values>();
  const errand = { wire, loans: new Loans(), resolve, reject };
  let courier = NO_CAP;
  try {
    prepare?.();
    prepare = undefined;
    courier = couriers.take();
    encodeRequest(wire, request, errand.loans);
    syscall(Syscall.callAsync, target, NO_CAP, courier);
    throwIfFailed();
    errands.set(courier, errand);
  } catch (error) {
    if (courier !== NO_CAP) couriers.give(courier);
    errand.loans.settle();
    reject(error);
  }
  const pending = promise as PendingCall<Values>;
  pending.cancel = () => {
    if (errands.get(courier) === errand) connect(Courier, courier).interrupt();
  };
  return pending;
}

/** Settles the call of a courier that is back, from the message that was just delivered. */
export function complete(courier: CapPointer): void {
  const errand = errands.get(courier);
  if (!errand) return;
  errands.delete(courier);
  couriers.give(courier);
  errand.loans.settle();
  const failure = message.failure();
  if (failure) errand.reject(failure);
  else errand.resolve(errand.wire.reply.decode(message));
}

export function callsInFlight(): number {
  return errands.size;
}

const makeClient = stubMaker(start);

export function connectAsync<Declared extends Methods>(
  declared: Protocol<Declared>,
  target: CapPointer,
): AsyncClient<Declared> {
  return makeClient(declared, target) as AsyncClient<Declared>;
}
