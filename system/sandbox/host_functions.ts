// Runs the host's functions for one guest.
//
// A function behaves in the guest as it does in the host: one that returns a promise gives a
// promise, and any other gives its value at once, while the guest waits.

import { untieThisThread } from "../../host/worker/affinity.ts";
import type { Outcome } from "../../libsos/protocol/sandbox/link.ts";
import type { HostFunction } from "./api.d.ts";
import type { LinkDevice } from "./link_device.ts";
import { encode, MAX_HELD_BYTES } from "./messages.ts";

/** Of one guest's calls whose outcome it has not yet taken. */
const MAX_OPEN_CALLS = 1000;
const MAX_ARGUMENTS = 10_000;

/**
 * What a function returns if it runs in another process. It has not yet said whether its result is
 * a value or a promise, so the guest waits until `returned` does.
 */
export class RemoteResult {
  constructor(readonly returned: Promise<{ result: unknown }>) {}
}

function isThenable(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | undefined)?.then === "function";
}

/** The host's stack is not the guest's to see. */
function failure(error: unknown): Outcome {
  const { name = "Error", message = error } = Object(error) as Partial<Error>;
  const text = (value: unknown): string => Object(value) === value ? "[object]" : String(value);
  return { thrown: { name: text(name), message: text(message), stack: "", status: 1 } };
}

export class HostFunctions {
  readonly #functions: Map<string, HostFunction>;
  #lastPromise = 0;
  #openCalls = 0;
  #openBytes = 0;

  constructor(functions: Record<string, HostFunction>, private readonly link: LinkDevice) {
    this.#functions = new Map(Object.entries(functions));
  }

  get names(): string[] {
    return [...this.#functions.keys()];
  }

  /** False if the guest has too many calls open. `bytes` is what its arguments take. */
  invoke(name: string, args: unknown[], bytes: number): boolean {
    if (this.#openCalls >= MAX_OPEN_CALLS || this.#openBytes + bytes > MAX_HELD_BYTES) {
      return false;
    }
    this.#openCalls++;
    this.#openBytes += bytes;
    const close = (): void => {
      this.#openCalls--;
      this.#openBytes -= bytes;
    };
    const answer = (outcome: Outcome): void =>
      this.link.answers.put(encodeOutcome(name, outcome, (sendable) => sendable), close);
    const returned = (result: unknown): void => {
      if (!isThenable(result)) return answer({ value: result });
      const promise = ++this.#lastPromise;
      this.link.answers.put(encode({ later: promise }, name));
      Promise.resolve(result).then((value) => ({ value }), failure).then((outcome) => {
        const settle = (outcome: Outcome) => ({ kind: "settle", promise, outcome }) as const;
        this.link.requests.put(encodeOutcome(name, outcome, settle), close);
      });
    };
    try {
      const run = this.#functions.get(name);
      if (!run) throw new ReferenceError("the host has no such function");
      if (args.length > MAX_ARGUMENTS) throw new RangeError("too many arguments");
      untieThisThread();
      const result = run(...args);
      if (!(result instanceof RemoteResult)) returned(result);
      else {result.returned.then(({ result }) =>
          returned(result), (error) =>
          answer(failure(error)));}
    } catch (error) {
      answer(failure(error));
    }
    return true;
  }
}

/** A result that cannot cross becomes an error in the guest. */
function encodeOutcome(
  name: string,
  outcome: Outcome,
  wrap: (outcome: Outcome) => Parameters<typeof encode>[0],
): Uint8Array {
  try {
    return encode(wrap(outcome), name);
  } catch {
    // V8's own message would quote the value, which may be the source of a function of the host.
    const error = new TypeError(`the result of ${name} cannot be copied, or is too large`);
    return encode(wrap(failure(error)), name);
  }
}
