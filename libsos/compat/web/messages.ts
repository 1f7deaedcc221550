// `MessageChannel`. Both of its ports are in this program, so an open one does not keep it going.

import { soon } from "../../program/loop/loop.ts";
import { describeClass } from "../support.ts";
import { defineHandler, EventTarget, MessageEvent } from "./events.ts";

type Transfer = Transferable[] | { transfer?: Transferable[] };

const INTERNAL = Symbol();
let entangle: (one: MessagePort, other: MessagePort) => void;

export class MessagePort extends EventTarget {
  static {
    entangle = (one, other) => [one.#peer, other.#peer] = [other, one];
  }

  #peer: MessagePort | undefined;
  /** Messages that came before `start`. */
  #waiting: unknown[] | undefined = [];
  #closed = false;
  readonly #nodeListeners = new Map<unknown, (event: { data: unknown }) => void>();

  constructor(key?: symbol) {
    super();
    if (key !== INTERNAL) throw new TypeError("Illegal constructor");
  }

  postMessage(message: unknown, options?: Transfer): void {
    const listed: unknown[] = Array.isArray(options) ? options : options?.transfer ?? [];
    const ports = listed.filter((item) => item instanceof MessagePort);
    const transfer = listed.filter((item) => !(item instanceof MessagePort)) as Transferable[];
    const init = { data: structuredClone(message, { transfer }), ports };
    if (this.#peer && !this.#closed) this.#peer.#receive(init);
  }

  start(): void {
    const waiting = this.#waiting;
    this.#waiting = undefined;
    waiting?.forEach((init) => this.#receive(init));
  }

  close(): void {
    this.#closed = true;
  }

  /** As in Node, where a port is also an emitter whose listeners get the data. */
  on(type: string, listener: (data: unknown) => void, once = false): this {
    this.#nodeListeners.set(listener, (event) => listener(event.data));
    this.addEventListener(type, this.#nodeListeners.get(listener)!, { once });
    this.start();
    return this;
  }

  once(type: string, listener: (data: unknown) => void): this {
    return this.on(type, listener, true);
  }

  off(type: string, listener: unknown): this {
    this.removeEventListener(type, this.#nodeListeners.get(listener) ?? null);
    this.#nodeListeners.delete(listener);
    return this;
  }

  removeListener(type: string, listener: unknown): this {
    return this.off(type, listener);
  }

  ref(): void {}

  unref(): void {}

  #receive(init: unknown): void {
    if (this.#waiting !== undefined) this.#waiting.push(init);
    else soon(() => void (this.#closed || this.dispatchEvent(new MessageEvent("message", init))));
  }
}
defineHandler(MessagePort.prototype, "message", (port) => port.start());
describeClass(MessagePort);

export class MessageChannel {
  readonly port1: MessagePort = new MessagePort(INTERNAL);
  readonly port2: MessagePort = new MessagePort(INTERNAL);

  constructor() {
    entangle(this.port1, this.port2);
  }
}
describeClass(MessageChannel);
