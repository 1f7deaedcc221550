// `net.Server`.

import { remove } from "../../../program/files.ts";
import { nextTick } from "../../../program/loop/loop.ts";
import { ListeningSocket } from "../../network/sockets/listener.ts";
import type { StreamSocket } from "../../network/sockets/stream.ts";
import { absence, coded, type Loose } from "../../support.ts";
import { statIfAny } from "../../system/files.ts";
import { EventEmitter } from "../emitter.ts";
import { onAbort } from "../errors.ts";
import { ACCEPTED, Socket } from "./socket.ts";
import { type AddressInfo, addressInfo, placeArguments, placeOf, socketError } from "./support.ts";

export class Server extends (EventEmitter as Loose) {
  maxConnections: number | undefined;
  readonly #options: Loose;
  #listener: ListeningSocket | undefined;
  #connections = 0;
  #referenced = true;

  constructor(options?: Loose, listener?: Loose) {
    super();
    if (typeof options === "function") [options, listener] = [{}, options];
    this.#options = options ?? {};
    if (listener) this.on("connection", listener);
  }

  get listening(): boolean {
    return this.#listener !== undefined;
  }

  listen(...values: Loose[]): this {
    const [options, callback] = placeArguments(values);
    if (this.#listener) {
      const message = "Listen method has been called more than once without closing.";
      throw coded(new Error(message), "ERR_SERVER_ALREADY_LISTEN");
    }
    if (options.fd !== undefined) throw absence("listen on a descriptor", "give a port or a path");
    const place = placeOf(options, "::");
    if (callback) this.once("listening", callback);
    try {
      this.#listener = new ListeningSocket(place, options, (socket) => this.#adopt(socket));
    } catch (error) {
      nextTick(() => this.emit("error", socketError(error, "listen", place)));
      return this;
    }
    this.#listener.referenced = this.#referenced;
    this.#listener.accepting = true;
    onAbort(options.signal, () => this.close());
    nextTick(() => this.listening && this.emit("listening"));
    return this;
  }

  address(): AddressInfo | string | null {
    const place = this.#listener?.local;
    return place === undefined ? null : "path" in place ? place.path : addressInfo(place);
  }

  getConnections(callback: (error: null, count: number) => void): this {
    nextTick(() => callback(null, this.#connections));
    return this;
  }

  close(callback?: (error?: Error) => void): this {
    const listener = this.#listener;
    const error = listener
      ? []
      : [coded(new Error("Server is not running."), "ERR_SERVER_NOT_RUNNING")];
    if (typeof callback === "function") this.once("close", () => callback(...error));
    this.#listener = undefined;
    listener?.close();
    const path = listener && "path" in listener.local ? listener.local.path : "\0";
    if (path[0] !== "\0" && statIfAny(path)) remove(path);
    this.#closeIfDone();
    return this;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.listening) await new Promise((resolve) => this.close(resolve));
  }

  ref(): this {
    return this.#setReferenced(true);
  }

  unref(): this {
    return this.#setReferenced(false);
  }

  #setReferenced(referenced: boolean): this {
    this.#referenced = referenced;
    if (this.#listener) this.#listener.referenced = referenced;
    return this;
  }

  #closeIfDone(): void {
    if (!this.#listener && this.#connections === 0) nextTick(() => this.emit("close"));
  }

  #adopt(accepted: StreamSocket): void {
    if (this.#connections >= (this.maxConnections ?? Infinity)) {
      accepted.destroy();
      const { address, family, port } = addressInfo(accepted.remote);
      return this.emit("drop", { remoteAddress: address, remoteFamily: family, remotePort: port });
    }
    const socket = new Socket({ ...this.#options, [ACCEPTED]: accepted });
    socket.server = this;
    if (this.#options.pauseOnConnect) socket.pause();
    this.#connections++;
    socket.once("close", () => {
      this.#connections--;
      this.#closeIfDone();
    });
    this.emit("connection", socket);
  }
}
