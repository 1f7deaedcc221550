// Short ways to refuse a call, and to pass over a refusal.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { isMissingMethod } from "../../../libsos/ipc/internal/missing_method.ts";

export function invalid(): never {
  throw new Failure(Errno.EINVAL);
}

export function forbidden(): never {
  throw new Failure(Errno.EPERM);
}

export function noSuchProcess(): never {
  throw new Failure(Errno.ESRCH);
}

/** For `catch`. Anything but a `Failure` is a bug, and goes on to crash the server. */
export function ignoreFailure(error: unknown): undefined {
  if (!(error instanceof Failure)) throw error;
}

/** The result of `action`, or undefined if it fails in a way that `excuse` lets pass. */
export function attempt<Result>(
  action: () => Result,
  excuse: (error: unknown) => undefined = ignoreFailure,
): Result | undefined {
  try {
    return action();
  } catch (error) {
    return excuse(error);
  }
}

/** For `catch`, around a method that a replacement server may lack. */
export function unlessMissing(error: unknown): undefined {
  if (!isMissingMethod(error)) throw error;
}
