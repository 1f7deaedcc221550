// `net.Socket`.

import { nextTick } from "../../../program/loop/loop.ts";
import { setTimeout, type Timeout } from "../../../program/loop/timeouts.ts";
import type { Place } from "../../network/sockets/addresses.ts";
import { Option, StreamSocket } from "../../network/sockets/stream.ts";
import { absence, coded, type Loose } from "../../support.ts";
import { asBuffer } from "../buffer/buffer.ts";
import { Duplex } from "../stream.ts";
import { type AddressInfo, addressInfo, placeArguments, placeOf, socketError } from "./support.ts";

type Done = (error?: unknown) => void;

/** The option that makes a `Socket` of a connection which a server has accepted. */
export const ACCEPTED = Symbol("accepted");

/** The method that does `StreamSocket.shareCalls`. */
export const SHARE_CALLS = Symbol("share calls");

const closedError = (): Error => coded(new Error("Socket is closed"), "ERR_SOCKET_CLOSED");

export class Socket extends Duplex {
  connecting = false;
  bytesRead = 0;
  bytesWritten = 0;
  timeout: number | undefined;
  #socket: StreamSocket | undefined;
  #attempt: StreamSocket | undefined;
  /** What was asked for before there was a connection. */
  readonly #deferred: ((socket: StreamSocket) => void)[] = [];
  #afterDrain: Done | undefined;
  #idleTimer: Timeout | undefined;

  constructor(options: Loose = {}) {
    const { allowHalfOpen = false, highWaterMark, signal } = options;
    super({ allowHalfOpen, highWaterMark, signal, emitClose: false });
    if (options.fd !== undefined) {
      throw absence("net.Socket on a descriptor", "use node:fs's streams");
    }
    if (options.noDelay) this.setNoDelay();
    if (options.keepAlive) this.setKeepAlive(true);
    if (options[ACCEPTED]) this.#attach(options[ACCEPTED]);
  }

  connect(...values: Loose[]): this {
    const [options, callback] = placeArguments(values);
    if (options.port === undefined && !options.path) {
      throw coded(
        new TypeError('The "options" or "port" or "path" argument must be specified'),
        "ERR_MISSING_ARGS",
      );
    }
    for (const name of ["localAddress", "localPort", "onread"]) {
      if (options[name]) throw absence(`option "${name}" of net.connect`);
    }
    const place = placeOf(options, options.family === 6 ? "::1" : "localhost");
    if (this.#socket || this.connecting || this.destroyed) {
      throw absence("second connect of one net.Socket", "make a new one");
    }
    if (callback) this.once("connect", callback);
    this.connecting = true;
    this.#connect(place);
    return this;
  }

  get pending(): boolean {
    return this.#socket === undefined || this.destroyed;
  }

  get readyState(): string {
    if (this.connecting) return "opening";
    if (this.readable) return this.writable ? "open" : "readOnly";
    return this.writable ? "writeOnly" : "closed";
  }

  get bufferSize(): number {
    return this.writableLength;
  }

  get remoteAddress(): string | undefined {
    return addressInfo(this.#socket?.remote).address;
  }

  get remoteFamily(): string | undefined {
    return addressInfo(this.#socket?.remote).family;
  }

  get remotePort(): number | undefined {
    return addressInfo(this.#socket?.remote).port;
  }

  get localAddress(): string | undefined {
    return this.address().address;
  }

  get localFamily(): string | undefined {
    return this.address().family;
  }

  get localPort(): number | undefined {
    return this.address().port;
  }

  address(): AddressInfo {
    return addressInfo(this.#socket?.isClosed ? undefined : this.#socket?.local);
  }

  setTimeout(milliseconds: number, callback?: () => void): this {
    this.timeout = milliseconds;
    this.#idleTimer?.close();
    const arms = milliseconds > 0 && !this.destroyed;
    this.#idleTimer = arms
      ? setTimeout(() => this.emit("timeout"), milliseconds).unref()
      : undefined;
    if (callback) this[arms ? "once" : "off"]("timeout", callback);
    return this;
  }

  setNoDelay(noDelay: boolean = true): this {
    return this.#whenConnected((socket) => socket.setOption(Option.noDelay, Number(noDelay)));
  }

  setKeepAlive(keepAlive: boolean = false): this {
    return this.#whenConnected((socket) => socket.setOption(Option.keepAlive, Number(keepAlive)));
  }

  ref(): this {
    return this.#whenConnected((socket) => socket.referenced = true);
  }

  unref(): this {
    return this.#whenConnected((socket) => socket.referenced = false);
  }

  destroySoon(): void {
    if (this.writable) this.end();
    if (this.writableFinished) this.destroy();
    else this.once("finish", () => this.destroy());
  }

  resetAndDestroy(): this {
    return this.#whenConnected((socket) => {
      socket.setOption(Option.linger, 1, 0);
      this.destroy();
    });
  }

  [SHARE_CALLS](): void {
    this.#socket?.shareCalls();
  }

  _read(): void {
    this.#whenConnected((socket) => socket.reading = true);
  }

  _writev(chunks: { chunk: Uint8Array }[], done: Done): void {
    if (!this.#socket && !this.connecting) return done(closedError());
    this.#afterDrain = done;
    this.#whenConnected((socket) => {
      const pieces = chunks.map(({ chunk }) => chunk);
      for (const piece of pieces) this.bytesWritten += piece.length;
      if (socket.write(pieces)) this.#written();
    });
  }

  _final(done: Done): void {
    if (!this.#socket && !this.connecting) return done();
    this.#whenConnected((socket) => socket.end(done));
  }

  _destroy(error: unknown, done: Done): void {
    this.connecting = false;
    this.#idleTimer?.close();
    this.#attempt?.destroy();
    this.#socket?.destroy();
    if (this.#afterDrain) this.#written(error ?? closedError());
    done(error);
    nextTick(() => this.emit("close", Boolean(error)));
  }

  #written(error?: unknown): void {
    const done = this.#afterDrain;
    this.#afterDrain = undefined;
    this.#idleTimer?.refresh();
    done?.(error);
  }

  #whenConnected(action: (socket: StreamSocket) => void): this {
    if (this.#socket === undefined) this.#deferred.push(action);
    else if (!this.#socket.isClosed) action(this.#socket);
    return this;
  }

  #connect(place: Place): void {
    // Listeners run as tasks, so that what they throw is an uncaught exception and no rejection.
    StreamSocket.connect(place, (socket) => this.#attempt = socket).then(
      (socket) =>
        nextTick(() => {
          if (this.destroyed) return socket.destroy();
          this.connecting = false;
          this.#attach(socket);
          this.emit("connect");
          this.emit("ready");
        }),
      (error) => this.destroy(socketError(error, "connect", place)),
    );
  }

  #attach(socket: StreamSocket): void {
    this.#socket = socket;
    socket.receiver = {
      received: (bytes) => {
        this.bytesRead += bytes.length;
        this.#idleTimer?.refresh();
        if (!this.push(asBuffer(bytes))) socket.reading = false;
      },
      ended: () => {
        this.push(null);
        this.read(0);
      },
      drained: () => this.#written(),
      closed: (error) => this.destroy(socketError(error, this.#afterDrain ? "write" : "read")),
    };
    socket.reading = true;
    for (const action of this.#deferred.splice(0)) this.#whenConnected(action);
  }
}

export function connect(...values: Loose[]): Socket {
  const [options, callback] = placeArguments(values);
  const socket = new Socket(options);
  if (options.timeout) socket.setTimeout(options.timeout);
  return socket.connect(options, callback);
}
