// A protocol paired with the functions that serve it. This file has no effects.

import type { Methods, Protocol, Received, Sent, Shape } from "../abi/protocol.ts";
import type { Caller, FORWARD } from "./caller.ts";

type Answer<Reply extends Shape> =
  | (Record<never, never> extends Sent<Reply> ? Sent<Reply> | void : Sent<Reply>)
  | typeof FORWARD;

/** A handler returns its reply, or a promise of it, or throws a `Failure`. */
export type Handlers<Declared extends Methods> = {
  [Name in keyof Declared]: (
    request: Received<Declared[Name]["request"]>,
    caller: Caller,
  ) => Answer<Declared[Name]["reply"]> | Promise<Answer<Declared[Name]["reply"]>>;
};

export interface Service {
  protocol: Protocol;
  handlers: Record<string, (request: never, caller: Caller) => unknown>;
}

export function handle<Declared extends Methods>(
  protocol: Protocol<Declared>,
  handlers: NoInfer<Handlers<Declared>>,
): Service {
  return { protocol, handlers };
}
