// The errors that a method declares, each with a name and fields of its own.
//
// On the wire one is a failure with the number EREMOTEIO, whose sentence is the name, followed by
// the fields. So a client that knows nothing of declared errors still sees an ordinary failure.

import type { Values } from "./codec.ts";
import { Errno, Failure } from "./errno.ts";
import type { Errors, Method, Received, Sent, Shape } from "./protocol.ts";

export class DeclaredError<Kind extends string = string, Data = Values> extends Failure {
  constructor(readonly method: Method, readonly kind: Kind, readonly data: Data) {
    super(Errno.EREMOTEIO, kind);
  }
}

/** Any of the errors in `Declared`, as a client sees it. Its `kind` tells them apart. */
export type ErrorOf<Declared extends Errors> = {
  [Kind in keyof Declared & string]: DeclaredError<Kind, Received<Declared[Kind]>>;
}[keyof Declared & string];

/** For a handler to throw: `throw declaredError(Bank.methods.pay, "short", { missing: 5 })`. */
export function declaredError<Declared extends Errors, Kind extends keyof Declared & string>(
  method: Method<Shape, Shape, Declared>,
  kind: Kind,
  data: Sent<Declared[Kind]>,
): Failure {
  return new DeclaredError(method, kind, data);
}

/** Whether what a call of `method` threw is one of the errors that it declares. */
export function isDeclaredError<Declared extends Errors>(
  method: Method<Shape, Shape, Declared>,
  error: unknown,
): error is ErrorOf<Declared> {
  return error instanceof DeclaredError && error.method === method;
}
