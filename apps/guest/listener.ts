// Waits for the host's requests, beside the guest's own timers and I/O.
//
// A guest that has nothing else to wait for blocks, and sends its reply in the same call. That takes
// one entry to the kernel for each request, where the event loop's way takes three.

import { callsInFlight } from "../../libsos/ipc/async_client.ts";
import { hasWork, soon, timers } from "../../libsos/program/loop/loop.ts";
import type { Request } from "../../libsos/protocol/sandbox/link.ts";
import { exchange, nextRequest, send, takeRequest } from "./link.ts";

export class Listener {
  /** While it is "due", the next wait starts as soon as the present task's microtasks have run. */
  #state: "off" | "due" | "waiting" = "off";
  #heldReply: Uint8Array | undefined;

  constructor(
    private readonly isWanted: () => boolean,
    private readonly handle: (request: Request) => void,
  ) {}

  listen(): void {
    if (this.#state !== "off") return;
    this.#state = "due";
    soon(() => this.#wait());
  }

  reply(bytes: Uint8Array): void {
    if (this.#state !== "due") return send(bytes);
    if (this.#heldReply) send(this.#heldReply);
    this.#heldReply = bytes;
  }

  #wait(): void {
    const reply = this.#heldReply;
    this.#heldReply = undefined;
    this.#state = this.isWanted() ? "waiting" : "off";
    const mayBlock = !hasWork() && timers.due === undefined && callsInFlight() === 0;
    if (this.#state === "waiting" && mayBlock) {
      return this.#take(reply ? exchange(reply) : takeRequest());
    }
    if (reply) send(reply);
    if (this.#state === "waiting") nextRequest().then((request) => this.#take(request));
  }

  #take(request: Request): void {
    this.#state = "off";
    this.listen();
    this.handle(request);
  }
}
