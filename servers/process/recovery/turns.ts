// Makes each turn of the server's loop happen whole or not at all, wherever a crash falls.
//
// During a turn the manager may look at the world and make new things; a restart sweeps away those
// that its records lack. Every other effect is an *order*. At the turn's end the records are saved
// together with the orders and the answers, and only then are those sent. A restart sends what is
// left of them. So the order that was on its way may be carried out twice, and must allow that.

import type { CapPointer } from "../../../libsos/abi/buffer.ts";
import { Failure } from "../../../libsos/abi/errno.ts";
import { CSpace, SchedControl, Thread } from "../../../libsos/abi/objects.ts";
import type { Methods, Protocol } from "../../../libsos/abi/protocol.ts";
import type { Sender } from "../../../libsos/ipc/client.ts";
import type { Service } from "../../../libsos/ipc/handlers.ts";
import { isMissingMethod } from "../../../libsos/ipc/internal/missing_method.ts";
import { FileControl } from "../../../libsos/protocol/file.ts";
import { Log } from "../../../libsos/protocol/root.ts";
import type { Journal } from "./journal.ts";
import type { Link } from "../lifecycle/kernel_objects.ts";
import type { State } from "./state.ts";

type Order = readonly [protocol: string, method: string, target: CapPointer, request: unknown];

export interface Turn {
  /** The number of orders in all earlier turns. */
  readonly first: number;
  readonly orders: readonly Order[];
}

const ORDERED = new Map<string, Protocol>(
  [CSpace, Thread, SchedControl, FileControl, Log].map((declared) => [declared.name, declared]),
);

export class Turns {
  #orders: Order[] = [];
  readonly #afterwards: (() => void)[] = [];

  /** Finishes the last turn before the crash, if there was one. */
  constructor(
    private readonly link: Link,
    private readonly journal: Journal<State>,
    private readonly state: State,
  ) {
    this.#sendOrders();
  }

  /** A stub whose calls are made at the end of the turn. They give no answer. */
  order<Of extends Methods>({ name }: Protocol<Of>, target: CapPointer): Sender<Of> {
    return new Proxy({} as Sender<Of>, {
      get: (_, method: string) => (request: unknown) => {
        this.journal.noteEffect();
        this.#orders.push([name, method, target, request]);
      },
    });
  }

  /** Starts `work` after the turn's orders. A crash forgets it. */
  afterwards<Value>(work: () => Promise<Value>): Promise<Value> {
    return new Promise((resolve) => this.#afterwards.push(() => resolve(work())));
  }

  /** The same service, with its answers saved. */
  answering(service: Service): Service {
    return this.journal.calls.exactlyOnce(service);
  }

  end(): void {
    const { journal, state } = this;
    if (this.#orders.length > 0) {
      state.lastTurn = { first: journal.progress, orders: this.#orders };
      this.#orders = [];
    }
    journal.save(state);
    this.#sendOrders();
    for (const start of this.#afterwards.splice(0)) start();
  }

  #sendOrders(): void {
    const { journal, state: { lastTurn: { first, orders } } } = this;
    for (; journal.progress < first + orders.length; journal.progress++) {
      const [protocol, method, target, request] = orders[journal.progress - first]!;
      try {
        this.link.connect(ORDERED.get(protocol)!, target)[method]!(request as never);
      } catch (error) {
        // What it is about is gone already, or a replacement server lacks the method.
        if (!(error instanceof Failure)) throw error;
        isMissingMethod(error);
      }
    }
  }
}
