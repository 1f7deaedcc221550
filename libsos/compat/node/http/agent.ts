// `http.Agent`, which gives each request a socket and keeps those that can be used again.

import { nextTick } from "../../../program/loop/loop.ts";
import type { Loose } from "../../support.ts";
import { EventEmitter } from "../emitter.ts";
import { connect } from "../net/socket.ts";

type Lists<Item> = Record<string, Item[]>;

/** Just under the five seconds after which Node's servers close theirs. */
const IDLE_MILLISECONDS = 4000;

function withdraw<Item>(
  lists: Lists<Item>,
  name: string,
  item: Item | undefined,
): Item | undefined {
  const rest = lists[name]?.filter((other) => other !== item) ?? [];
  if (rest.length > 0) lists[name] = rest;
  else delete lists[name];
  return item;
}

/** Makes a socket with a `createConnection`, which may return it or pass it to a callback. */
export function createSocket(
  create: Loose,
  options: Loose,
  done: (error: unknown, socket?: Loose) => void,
): void {
  let called = false;
  const once = (error: unknown, socket?: Loose): void => {
    if (!called) done(error, socket);
    called = true;
  };
  try {
    const socket = create(options, once);
    if (socket) once(null, socket);
  } catch (error) {
    once(error);
  }
}

export class Agent extends (EventEmitter as Loose) {
  defaultPort = 80;
  protocol = "http:";
  options: Loose;
  keepAlive: boolean;
  maxSockets: number;
  maxFreeSockets: number;
  /** Each by the name of the server. */
  readonly sockets: Lists<Loose> = Object.create(null);
  readonly freeSockets: Lists<Loose> = Object.create(null);
  readonly requests: Lists<[request: Loose, options: Loose]> = Object.create(null);
  /** For each free socket, what makes it fit for use again. */
  readonly #wakers = new WeakMap<object, () => void>();

  constructor(options: Loose = {}) {
    super();
    this.options = options;
    this.keepAlive = options.keepAlive ?? false;
    this.maxSockets = options.maxSockets || Infinity;
    this.maxFreeSockets = options.maxFreeSockets || 256;
  }

  createConnection(options: Loose): Loose {
    return connect(options);
  }

  getName({ host, port, socketPath }: Loose = {}): string {
    return `${host || "localhost"}:${port ?? ""}:${socketPath ? `:${socketPath}` : ""}`;
  }

  addRequest(request: Loose, options: Loose): void {
    const name = this.getName(options);
    (this.requests[name] ??= []).push([request, options]);
    this.#serve(name);
  }

  destroy(): void {
    const lists = [...Object.values(this.sockets), ...Object.values(this.freeSockets)];
    for (const socket of lists.flat()) socket.destroy();
  }

  /** Gives sockets to the requests that wait. */
  #serve(name: string): void {
    while (this.requests[name] && (this.sockets[name]?.length ?? 0) < this.maxSockets) {
      const free = withdraw(this.freeSockets, name, this.freeSockets[name]?.at(-1));
      if (free && !free.writable) continue;
      const [request, options] = withdraw(this.requests, name, this.requests[name]![0])!;
      if (free === undefined) this.#open(name, request, options);
      else {
        this.#wakers.get(free)!();
        request.reusedSocket = true;
        (this.sockets[name] ??= []).push(free);
        request.onSocket(free);
      }
    }
  }

  #open(name: string, request: Loose, options: Loose): void {
    createSocket(
      this.createConnection.bind(this),
      { ...this.options, ...options },
      (error, socket) => {
        if (error) return request.onSocket(undefined, error);
        const forget = (): void => {
          withdraw(this.sockets, name, socket);
          withdraw(this.freeSockets, name, socket);
          nextTick(() => this.#serve(name));
        };
        socket.on("close", forget).on("agentRemove", forget);
        socket.on("free", () => this.#keep(name, socket));
        (this.sockets[name] ??= []).push(socket);
        request.onSocket(socket);
      },
    );
  }

  #keep(name: string, socket: Loose): void {
    const hasRoom = (this.freeSockets[name]?.length ?? 0) < this.maxFreeSockets;
    if (!this.keepAlive || !hasRoom) return socket.destroy();
    withdraw(this.sockets, name, socket);
    // Whatever happens to a free socket is the end of it.
    const events = ["data", "end", "error", "timeout"];
    const drop = (): void => socket.destroy();
    for (const event of events) socket.on(event, drop);
    socket.setTimeout?.(IDLE_MILLISECONDS).unref();
    this.#wakers.set(socket, () => {
      socket.setTimeout?.(this.options.timeout ?? 0).ref();
      socket.pause();
      // The request takes the socket over in the next tick.
      nextTick(() => events.forEach((event) => socket.off(event, drop)));
    });
    (this.freeSockets[name] ??= []).push(socket);
    this.#serve(name);
  }
}

export const globalAgent = new Agent({ keepAlive: true });
