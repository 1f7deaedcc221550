// `Deno.listen` and `Deno.connect`.

import { Errno, Failure } from "../../abi/errno.ts";
import { Hold } from "../../program/loop/loop.ts";
import type { Bytes } from "../bytes.ts";
import { denoError, errors } from "../deno/errors.ts";
import { absence } from "../support.ts";
import { byteStream, streams } from "../web/byte_stream.ts";
import { ByteQueue } from "./byte_queue.ts";
import { type Place, UnknownHost } from "./sockets/addresses.ts";
import { ListeningSocket } from "./sockets/listener.ts";
import { Option, StreamSocket } from "./sockets/stream.ts";

export interface PlaceOptions {
  transport?: string;
  hostname?: string;
  port?: number;
  path?: string;
  reusePort?: boolean;
  tcpBacklog?: number;
}

export type Addr =
  | { transport: "tcp"; hostname: string; port: number }
  | { transport: "unix"; path: string };

export function addrOf(place: Place): Addr {
  return "path" in place
    ? { transport: "unix", path: place.path }
    : { hostname: place.host, port: place.port, transport: "tcp" };
}

function placeOf(options: PlaceOptions, defaultHost: string): Place {
  const { path, transport = path === undefined ? "tcp" : "unix" } = options;
  if (transport === "unix") return { path: `${path}` };
  if (transport !== "tcp") throw absence(`transport "${transport}"`, 'use "tcp" or "unix"');
  const port = Number(options.port ?? 0);
  if (!Number.isInteger(port) || port < 0 || port > 0xffff) {
    throw new RangeError(`Invalid port (out of range): ${options.port}`);
  }
  return { host: options.hostname ?? defaultHost, port };
}

/** A socket's error in Deno's words. */
export function socketError(error: unknown): unknown {
  if (!(error instanceof UnknownHost)) return denoError(error);
  const message = `failed to lookup address information: ${error.message}`;
  return Object.assign(new Error(message), { code: "ENOTFOUND" });
}

/** The same, and it says how to allow a connection that was not allowed. */
export function connectError(error: unknown): unknown {
  const forbidden = error instanceof Failure &&
    (error.code === Errno.EACCES || error.code === Errno.ENETUNREACH);
  return forbidden
    ? denoError(error, "--allow-net HOST:PORT lets a program out")
    : socketError(error);
}

export function openListener(
  options: PlaceOptions,
  accepted: (socket: StreamSocket) => void,
): ListeningSocket {
  const { reusePort, tcpBacklog: backlog } = options;
  try {
    return new ListeningSocket(placeOf(options, "0.0.0.0"), { reusePort, backlog }, accepted);
  } catch (error) {
    throw socketError(error);
  }
}

const badResource = (): Error => new errors.BadResource("Bad resource ID");

class Conn {
  readonly localAddr: Addr;
  readonly remoteAddr: Addr;
  readonly #socket: StreamSocket;
  readonly #input = new ByteQueue(() => this.#socket.reading = !this.#input.isFull);
  readonly #hold = new Hold();
  #reads = 0;
  #referenced = true;
  #closed = false;
  #writeError: unknown;
  #drain: PromiseWithResolvers<void> | undefined;
  #readable: ReadableStream<Bytes> | undefined;
  #writable: WritableStream<Uint8Array> | undefined;

  constructor(socket: StreamSocket) {
    this.#socket = socket;
    this.localAddr = addrOf(socket.local);
    this.remoteAddr = addrOf(socket.remote);
    socket.referenced = false;
    socket.receiver = {
      received: (bytes) => {
        this.#input.push(bytes);
        socket.reading = !this.#input.isFull;
      },
      ended: () => this.#input.end(),
      drained: () => {
        this.#drain?.resolve();
        this.#drain = undefined;
      },
      closed: (error = new Failure(Errno.ECANCELED)) => {
        this.#input.fail(this.#writeError = denoError(error));
        this.#drain?.reject(this.#writeError);
      },
    };
  }

  async read(into: Uint8Array): Promise<number | null> {
    if (into.length === 0) return 0;
    const bytes = await this.#read(into.length);
    if (bytes) into.set(bytes);
    return bytes?.length ?? null;
  }

  async write(bytes: Uint8Array): Promise<number> {
    if (!(bytes instanceof Uint8Array)) throw new TypeError("expected a Uint8Array to write");
    this.#checkWritable();
    if (!this.#socket.write([bytes])) await this.#drained();
    return bytes.length;
  }

  async closeWrite(): Promise<void> {
    this.#checkWritable();
    await this.#drain?.promise;
    this.#socket.end(() => {});
  }

  close(): void {
    if (this.#closed) throw badResource();
    this[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.#closed = true;
    this.#socket.destroy();
  }

  /** As in Deno, the end of either stream closes the connection. */
  get readable(): ReadableStream<Bytes> {
    const close = (): void => this[Symbol.dispose]();
    return this.#readable ??= byteStream(async () => {
      const bytes = await this.#read().catch((error) => {
        close();
        throw error;
      });
      // What is being written, such as the last of an echo, still goes out.
      if (bytes === undefined && !this.#writable?.locked) close();
      return bytes;
    }, close);
  }

  get writable(): WritableStream<Uint8Array> {
    return this.#writable ??= new (streams().WritableStream)({
      write: async (bytes) => void await this.write(bytes),
      close: () => this[Symbol.dispose](),
      abort: () => this[Symbol.dispose](),
    });
  }

  setNoDelay(noDelay: boolean = true): void {
    this.#socket.setOption(Option.noDelay, Number(noDelay));
  }

  setKeepAlive(keepAlive: boolean = true): void {
    this.#socket.setOption(Option.keepAlive, Number(keepAlive));
  }

  ref(): void {
    this.#referenced = true;
    this.#updateHold();
  }

  unref(): void {
    this.#referenced = false;
    this.#updateHold();
  }

  async #read(limit?: number): Promise<Bytes | undefined> {
    if (this.#closed) throw badResource();
    this.#reads++;
    this.#updateHold();
    try {
      return await this.#input.read(limit);
    } finally {
      this.#reads--;
      this.#updateHold();
    }
  }

  #checkWritable(): void {
    if (this.#closed) throw badResource();
    if (this.#writeError) throw this.#writeError;
  }

  #drained(): Promise<void> {
    return (this.#drain ??= Promise.withResolvers()).promise;
  }

  #updateHold(): void {
    this.#hold.taken = this.#referenced && this.#reads > 0;
  }
}

class Listener {
  readonly addr: Addr;
  readonly #socket: ListeningSocket;
  readonly #accepts: PromiseWithResolvers<Conn>[] = [];

  constructor(options: PlaceOptions) {
    this.#socket = openListener(options, (socket) => {
      this.#accepts.shift()!.resolve(new Conn(socket));
      this.#socket.accepting = this.#accepts.length > 0;
    });
    this.addr = addrOf(this.#socket.local);
  }

  accept(): Promise<Conn> {
    if (this.#socket.isClosed) return Promise.reject(badResource());
    const accept = Promise.withResolvers<Conn>();
    this.#accepts.push(accept);
    this.#socket.accepting = true;
    return accept.promise;
  }

  async *[Symbol.asyncIterator](): AsyncGenerator<Conn> {
    try {
      for (;;) yield await this.accept();
    } catch (error) {
      if (!(error instanceof errors.BadResource)) throw error;
    } finally {
      this[Symbol.dispose]();
    }
  }

  close(): void {
    if (this.#socket.isClosed) throw badResource();
    this[Symbol.dispose]();
  }

  [Symbol.dispose](): void {
    this.#socket.close();
    for (const { reject } of this.#accepts.splice(0)) {
      reject(new errors.BadResource("Listener has been closed"));
    }
  }

  ref(): void {
    this.#socket.referenced = true;
  }

  unref(): void {
    this.#socket.referenced = false;
  }
}

export function listen(options: PlaceOptions): Listener {
  return new Listener(options);
}

export async function connect(options: PlaceOptions & { signal?: AbortSignal }): Promise<Conn> {
  const { signal } = options;
  signal?.throwIfAborted();
  let attempt: StreamSocket | undefined;
  const abort = (): void => attempt?.destroy();
  signal?.addEventListener("abort", abort);
  try {
    const place = placeOf(options, "127.0.0.1");
    return new Conn(await StreamSocket.connect(place, (socket) => attempt = socket));
  } catch (error) {
    throw signal?.aborted ? signal.reason : connectError(error);
  } finally {
    signal?.removeEventListener("abort", abort);
  }
}
