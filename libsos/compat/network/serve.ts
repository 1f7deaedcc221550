// `Deno.serve`, and the server for a module whose default export has `fetch`.

import { Signal } from "../../linux/signals.ts";
import { env } from "../../program/processes.ts";
import { absence, type Loose, NO_TLS } from "../support.ts";
import { AbortController } from "../web/abort.ts";
import { type Content, takeToSend } from "../web/body.ts";
import { byteStream } from "../web/byte_stream.ts";
import { fieldsOf, receivedHeaders } from "../web/headers.ts";
import { Arrival, Request } from "../web/request.ts";
import { Response } from "../web/response.ts";
import { exit } from "../system/lifetime.ts";
import { addSignalListener, removeSignalListener } from "../system/signals.ts";
import { sendStream } from "./bodies.ts";
import { ConnectionSet } from "./connection_set.ts";
import { type Addr, addrOf, openListener, type PlaceOptions } from "./deno_sockets.ts";
import { type Exchange, ServerConnection, type Timeouts } from "./http/server_connection.ts";
import { authorityOf, hostAuthorityOf } from "./sockets/addresses.ts";
import { ListeningSocket } from "./sockets/listener.ts";
import { betweenWaits } from "./sockets/poller.ts";
import type { StreamSocket } from "./sockets/stream.ts";

type Handler = (request: Request, info: Delivery) => unknown;

interface ServeOptions extends PlaceOptions {
  handler?: Handler;
  signal?: AbortSignal;
  onListen?(addr: Addr): void;
  onError?(error: unknown): unknown;
  cert?: string;
  key?: string;
}

const DEFAULT_PORT = 8000;
const TIMEOUTS: Timeouts = {
  headersTimeout: 60_000,
  requestTimeout: 300_000,
  keepAliveTimeout: 120_000,
};

function internalError(error: unknown): Response {
  console.error(error);
  return new Response("Internal Server Error", { status: 500 });
}

/** One request on its way through a handler, which gets this as its second argument. */
class Delivery {
  readonly #exchange: Exchange;
  #controller: AbortController | undefined;
  #completion: PromiseWithResolvers<void> | undefined;
  #cancelBody: ((reason: unknown) => void) | undefined;

  constructor(exchange: Exchange, readonly remoteAddr: Addr) {
    this.#exchange = exchange;
  }

  /** Settles when the response has been sent, or the client has gone. */
  get completed(): Promise<void> {
    if (this.#completion === undefined) {
      this.#completion = Promise.withResolvers();
      this.#completion.promise.catch(() => {});
      this.#watch();
      if (this.#exchange.state === "answered") this.#completion.resolve();
    }
    return this.#completion.promise;
  }

  /** These are static, so that a handler does not see them. */
  static signalOf(delivery: Delivery): Loose {
    const { signal } = delivery.#controller ??= new AbortController();
    delivery.#watch();
    return signal;
  }

  /** Throws, before anything is sent, unless `response` is one that can be sent. */
  static send(delivery: Delivery, response: unknown): void {
    if (!(response instanceof Response) || response.status === 0) {
      throw new TypeError(
        "Return value from serve handler must be a response or a promise resolving to a response",
      );
    }
    const { status, statusText, headers } = response;
    const content = takeToSend(response);
    const isStream = typeof content === "object" && content !== null &&
      !(content instanceof Uint8Array);
    const length = isStream ? undefined : content?.length ?? 0;
    const writer = delivery.#exchange.respond(status, statusText, fieldsOf(headers), length);
    if (!isStream) {
      writer.end(content ?? undefined);
      return delivery.#completion?.resolve();
    }
    sendStream(content, writer, (cancel) => {
      delivery.#cancelBody = cancel;
      delivery.#watch();
    }).then(() => delivery.#completion?.resolve(), (error) => console.error(error));
  }

  #watch(): void {
    const abort = (): void => {
      const reason = new DOMException("The request has been cancelled.", "AbortError");
      this.#completion?.reject(reason);
      this.#cancelBody?.(reason);
      this.#controller?.abort(reason);
    };
    if (this.#exchange.state === "aborted") abort();
    else this.#exchange.onAbort = abort;
  }
}

function contentOf({ head: { method }, body }: Exchange): Content {
  if (method === "GET" || method === "HEAD") return null;
  if (body === undefined) return new Uint8Array();
  // Most bodies arrive with their heads, and need no stream.
  if (body.complete) return body.take();
  return byteStream(() => body.read(), () => body.discard(new TypeError("the body was cancelled")));
}

class HttpServer {
  readonly addr: Addr;
  readonly #handler: Handler;
  readonly #onError: (error: unknown) => unknown;
  readonly #listener: ListeningSocket;
  readonly #connections = new ConnectionSet();
  readonly #sockets = new Set<StreamSocket>();
  readonly #finished = Promise.withResolvers<void>();
  #referenced = true;

  constructor(options: ServeOptions, handler: Handler) {
    this.#handler = handler;
    this.#onError = options.onError ?? internalError;
    const port = options.port ?? DEFAULT_PORT;
    this.#listener = openListener({ ...options, port }, (socket) => this.#adopt(socket));
    this.#listener.accepting = true;
    this.addr = addrOf(this.#listener.local);
    if (options.signal?.aborted) this.#abort();
    else options.signal?.addEventListener("abort", () => this.#abort(), { once: true });
  }

  get finished(): Promise<void> {
    return this.#finished.promise;
  }

  /** Takes no more connections, and answers the requests that have been sent. */
  shutdown(): Promise<void> {
    this.#listener.acceptWaiting();
    this.#listener.close();
    for (const connection of this.#connections.all) if (!connection.isIdle) connection.stop();
    betweenWaits(() => {
      // A request may have arrived on a connection that still looks idle.
      for (const socket of this.#sockets) socket.receive();
      for (const connection of this.#connections.all) connection.stop();
    });
    this.#finishIfDone();
    return this.finished;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.shutdown();
  }

  ref(): void {
    this.#setReferenced(true);
  }

  unref(): void {
    this.#setReferenced(false);
  }

  #setReferenced(referenced: boolean): void {
    this.#listener.referenced = this.#referenced = referenced;
    for (const socket of this.#sockets) socket.referenced = referenced;
  }

  #abort(): void {
    this.#listener.close();
    for (const connection of this.#connections.all) connection.destroy();
    this.#finishIfDone();
  }

  #finishIfDone(): void {
    if (this.#listener.isClosed && this.#sockets.size === 0) this.#finished.resolve();
  }

  #adopt(socket: StreamSocket): void {
    const remoteAddr = addrOf(socket.remote);
    const connection = new ServerConnection(socket, {
      timeouts: TIMEOUTS,
      request: (exchange) => this.#handle(exchange, new Delivery(exchange, remoteAddr)),
      closed: () => {
        this.#connections.all.delete(connection);
        this.#sockets.delete(socket);
        this.#finishIfDone();
      },
    });
    this.#connections.add(connection);
    this.#sockets.add(socket);
    socket.receiver = connection;
    socket.shareCalls();
    socket.referenced = this.#referenced;
    socket.reading = true;
  }

  #urlOf({ head: { method, target, host } }: Exchange): string {
    if (method === "CONNECT") return `http://${target}/`;
    if (target[0] !== "/" && target !== "*") return target;
    const { addr } = this;
    const authority = host ||
      ("port" in addr ? authorityOf(addr.hostname, addr.port) : "localhost");
    return `http://${authority}${target === "*" ? "/*" : target}`;
  }

  #handle(exchange: Exchange, delivery: Delivery): void {
    const { method, fields } = exchange.head;
    const signal = () => Delivery.signalOf(delivery);
    const arrival = new Arrival(
      method,
      this.#urlOf(exchange),
      receivedHeaders(fields),
      contentOf(exchange),
      signal,
    );
    try {
      const result = this.#handler(new Request(arrival), delivery);
      // An answer that is ready costs no promise.
      if (result instanceof Response) return Delivery.send(delivery, result);
      Promise.resolve(result).then((response) => Delivery.send(delivery, response))
        .catch((error) => this.#fail(delivery, error));
    } catch (error) {
      this.#fail(delivery, error);
    }
  }

  async #fail(delivery: Delivery, error: unknown): Promise<void> {
    try {
      Delivery.send(delivery, await this.#onError(error));
    } catch (second) {
      Delivery.send(delivery, internalError(second));
    }
  }
}

function announce(addr: Addr): void {
  if ("path" in addr) return console.error(`Listening on ${addr.path}`);
  const { hostname, port } = addr;
  const outside = hostAuthorityOf(port);
  let note = hostname === "0.0.0.0" || hostname === "::" ? ` (http://localhost:${port}/)` : "";
  if (outside) note = ` (on the host, http://${outside}/)`;
  console.error(`Listening on http://${authorityOf(hostname, port)}/${note}`);
}

export function serve(first: ServeOptions | Handler, second?: Handler): HttpServer {
  const options = typeof first === "function" ? {} : first ?? {};
  const handler = typeof first === "function" ? first : second ?? options.handler;
  if (typeof handler !== "function") {
    throw new TypeError(
      "Cannot serve HTTP requests: either a `handler` or `options` must be specified",
    );
  }
  if (options.cert !== undefined || options.key !== undefined) throw absence("HTTPS", NO_TLS);
  const server = new HttpServer(options, handler);
  (options.onListen ?? announce)(server.addr);
  return server;
}

/** Serves `export default { fetch }` on the port in `PORT`, until SIGTERM has drained it. */
export function serveExport(exported: { fetch: Handler; onListen?(addr: Addr): void }): void {
  // Many applications both export their handler and serve it themselves.
  if (ListeningSocket.anyOpened) return;
  const options = {
    port: env.PORT as Loose || DEFAULT_PORT,
    onListen: exported.onListen?.bind(exported),
  };
  const server = serve(options, (request, info) => exported.fetch(request, info));
  async function drain(): Promise<void> {
    removeSignalListener(Signal.SIGTERM, drain);
    await server.shutdown();
    exit();
  }
  addSignalListener(Signal.SIGTERM, drain);
}
