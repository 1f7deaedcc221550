// Client stubs that do not block. A courier makes the call, and the serving loop settles the
// promise, or in a program that does not serve, its event loop.

import { type CapPointer, NO_CAP, Syscall } from "../abi/buffer.ts";
import type { Values } from "../abi/codec.ts";
import { Courier } from "../abi/objects.ts";
import type { Methods, Protocol, Received, Wire } from "../abi/protocol.ts";
import { takeFailure, takeReply } from "../abi/values/answer.ts";
import { type Argument, connect, encodeRequest, stubMaker } from "./client.ts";
import { failedCall } from "./internal/missing_method.ts";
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

interface OpenCall {
  target: CapPointer;
  wire: Wire;
  loans: Loans;
  resolve(reply: Values): void;
  reject(error: unknown): void;
}

const couriers = new Pool("courier");
const openCalls = new Map<CapPointer, OpenCall>();
let prepare: (() => void) | undefined;

/** Runs `action` once, before couriers can have used up the memory for kernel objects. */
export function beforeFirstCall(action: () => void): void {
  prepare = action;
}

function start(target: CapPointer, wire: Wire, request: Values): PendingCall<Values> {
  const { promise, resolve, reject } = Promise.withResolvers<Values>();
  const call = { target, wire, loans: new Loans(), resolve, reject };
  let courier = NO_CAP;
  try {
    prepare?.();
    prepare = undefined;
    courier = couriers.take();
    encodeRequest(wire, request, call.loans);
    syscall(Syscall.callAsync, target, NO_CAP, courier);
    throwIfFailed();
    openCalls.set(courier, call);
  } catch (error) {
    if (courier !== NO_CAP) couriers.give(courier);
    call.loans.settle();
    reject(error);
  }
  const pending = promise as PendingCall<Values>;
  pending.cancel = () => {
    if (openCalls.get(courier) === call) connect(Courier, courier).interrupt();
  };
  return pending;
}

/** Settles the call of a courier that is back, from the message that was just delivered. */
export function complete(courier: CapPointer): void {
  const call = openCalls.get(courier);
  if (!call) return;
  openCalls.delete(courier);
  couriers.give(courier);
  call.loans.settle();
  try {
    const failure = takeFailure(message, call.wire);
    if (failure) call.reject(failedCall(failure, call.wire, call.target));
    else call.resolve(takeReply(message, call.wire));
  } catch (error) {
    call.reject(error);
  }
}

export function callsInFlight(): number {
  return openCalls.size;
}

const makeClient = stubMaker(start);

export function connectAsync<Declared extends Methods>(
  declared: Protocol<Declared>,
  target: CapPointer,
): AsyncClient<Declared> {
  return makeClient(declared, target) as AsyncClient<Declared>;
}
