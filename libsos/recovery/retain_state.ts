// What libsos exports of this folder: state that survives a crash, for a user's own server.

import { retained } from "../ipc/boot.ts";
import type { Caller } from "../ipc/caller.ts";
import type { Service } from "../ipc/handlers.ts";
import { serve, type ServeOptions } from "../ipc/serve.ts";
import { port } from "../worker/port.ts";
import { wrapHandlers } from "./calls.ts";
import { type StateOptions, Transactions } from "./transactions.ts";

export type { StateOptions };

export interface RetainedState<State> {
  /** Read and change it as any object. */
  state: State;
  /** As libsos's `serve`. Each call changes `state` exactly once, or not at all if it throws. */
  serve(services: Service[], options?: ServeOptions): void;
  /**
   * Makes a change and commits it now: for a handler that goes on to wait, and for code that is no
   * handler. Given the handler's `caller`, a step that was done before a crash is not done again,
   * and returns a copy of what it returned then.
   */
  step<Result>(change: () => Result, caller?: Caller): Result;
}

let isTaken = false;

/**
 * Keeps a server's state in its retained memory. `initial` is the state at the first start.
 * docs/recovery.md is the manual.
 *
 * ```ts ignore
 * const { state, serve } = retainState({ total: 0 });
 * serve([handle(Counter, { add: ({ amount }) => ({ total: state.total += amount }) })]);
 * ```
 */
export function retainState<State extends object>(
  initial: State,
  options?: StateOptions<NoInfer<State>>,
): RetainedState<State> {
  if (isTaken) throw new Error("retainState was called twice; keep all state in one object");
  isTaken = true;
  const transactions = new Transactions(retained, (reason) => port.fail(reason), initial, options);
  return {
    state: transactions.state,
    step: (change, caller) => transactions.step(change, caller),
    serve(services, options = {}): void {
      if (!Array.isArray(services)) throw new TypeError("serve takes a list: serve([handle(...)])");
      transactions.serving = true;
      serve(services.map((service) => wrapHandlers(service, transactions.run.bind(transactions))), {
        ...options,
        beforeAnswers(): void {
          options.beforeAnswers?.();
          transactions.endTurn();
        },
      });
    },
  };
}
