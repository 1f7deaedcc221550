// `http.Server` and `http.ServerResponse`.

import { ConnectionSet } from "../../network/connection_set.ts";
import { connectionLost } from "../../network/http/connection.ts";
import type { RequestHead } from "../../network/http/head.ts";
import { type Exchange, ServerConnection } from "../../network/http/server_connection.ts";
import { STATUS_CODES } from "../../network/http/status.ts";
import { statusLine } from "../../network/http/writer.ts";
import type { Loose } from "../../support.ts";
import { asBuffer } from "../buffer/buffer.ts";
import { Server as NetServer } from "../net/server.ts";
import { SHARE_CALLS } from "../net/socket.ts";
import { IncomingMessage, receive } from "./incoming.ts";
import { fieldsOf, FINISHED, FIX_HEAD, OPEN, OutgoingMessage, pairsOf } from "./outgoing.ts";
import { DuplexTransport } from "./transport.ts";

export const MAX_HEADER_SIZE = 16 << 10;

let answer: (response: ServerResponse, exchange: Exchange, keepAliveTimeout: number) => void;

export class ServerResponse extends OutgoingMessage {
  static {
    answer = (response, exchange, keepAliveTimeout) => {
      response.#exchange = exchange;
      response.#keepAliveSeconds = Math.floor(keepAliveTimeout / 1000);
      response.shouldKeepAlive = exchange.keepAlive;
      exchange.onAbort = () => {
        response.req.destroy(connectionLost("aborted"));
        response.#close();
      };
    };
  }

  statusCode = 200;
  statusMessage: string | undefined;
  sendDate = true;
  shouldKeepAlive = true;
  req: IncomingMessage;
  #exchange: Exchange | undefined;
  #keepAliveSeconds = 0;

  constructor(request: IncomingMessage) {
    super();
    this.req = request;
    this.socket = request.socket;
  }

  writeHead(status: number, reason?: Loose, headers?: Loose): this {
    if (typeof reason !== "string") [reason, headers] = [undefined, headers ?? reason];
    const statusMessage = reason ?? (this.statusMessage || STATUS_CODES[status] || "unknown");
    const line = statusLine(status | 0, statusMessage);
    const pairs = pairsOf(headers);
    for (const [name] of pairs) this.removeHeader(name);
    for (const [name, value] of pairs) this.appendHeader(name, value);
    const [fields, length] = this[FIX_HEAD](line);
    Object.assign(this, { statusCode: status | 0, statusMessage });

    const exchange = this.#exchange;
    if (exchange === undefined) return this;
    exchange.sendsDate = this.sendDate;
    exchange.keepAlive &&= this.shouldKeepAlive;
    exchange.keepAliveSeconds = this.#keepAliveSeconds;
    this[OPEN](exchange.respond(this.statusCode, statusMessage, fields, length));
    return this;
  }

  writeContinue(done?: () => void): void {
    this.#inform(100, {}, done);
  }

  writeProcessing(done?: () => void): void {
    this.#inform(102, {}, done);
  }

  writeEarlyHints(hints: object, done?: () => void): void {
    this.#inform(103, hints, done);
  }

  destroy(): this {
    this.destroyed = true;
    this.socket?.destroy();
    return this;
  }

  override _implicitHeader(): void {
    this.writeHead(this.statusCode);
  }

  override [FINISHED](): void {
    if (!this.req.readableDidRead && this.req.readableFlowing === null) this.req.resume();
    this.#close();
  }

  #inform(status: number, headers: object, done?: () => void): void {
    this.#exchange?.inform(status, fieldsOf(pairsOf(headers)));
    if (done) queueMicrotask(done);
  }

  #close(): void {
    if (this.closed) return;
    this.destroyed = this.closed = true;
    this.emit("close");
  }
}

export class Server extends NetServer {
  /** In milliseconds, with Node's defaults. */
  headersTimeout: number;
  requestTimeout: number;
  keepAliveTimeout: number;
  timeout = 0;
  readonly #options: Loose;
  readonly #connections = new ConnectionSet();

  constructor(options?: Loose, listener?: Loose) {
    if (typeof options === "function") [options, listener] = [{}, options];
    super({ allowHalfOpen: true });
    this.#options = options ??= {};
    this.headersTimeout = options.headersTimeout ?? 60_000;
    this.requestTimeout = options.requestTimeout ?? 300_000;
    this.keepAliveTimeout = options.keepAliveTimeout ?? 5000;
    if (listener) this.on("request", listener);
    this.on("connection", (socket: Loose) => this.#adopt(socket));
  }

  setTimeout(milliseconds: number, callback?: () => void): this {
    this.timeout = milliseconds;
    if (callback) this.on("timeout", callback);
    return this;
  }

  override close(callback?: (error?: Error) => void): this {
    for (const connection of this.#connections.all) connection.stop();
    return super.close(callback);
  }

  closeIdleConnections(): void {
    for (const connection of this.#connections.all) if (connection.isIdle) connection.stop();
  }

  closeAllConnections(): void {
    for (const connection of this.#connections.all) connection.destroy();
  }

  #adopt(socket: Loose): void {
    socket[SHARE_CALLS]?.();
    const transport = new DuplexTransport(socket);
    let response: ServerResponse | undefined;
    const timedOut = (): void => {
      const open = response?.closed === false ? [response.req, response] : [];
      const heard = [...open, this].filter((emitter) => emitter.emit("timeout", socket));
      if (heard.length === 0) socket.destroy();
    };
    const connection: ServerConnection = new ServerConnection(transport, {
      timeouts: this,
      readsAfterResponse: true,
      maxHeadBytes: this.#options.maxHeaderSize ?? MAX_HEADER_SIZE,
      request: (exchange) => {
        const Response = this.#options.ServerResponse ?? ServerResponse;
        response = new Response(this.#requestOf(socket, exchange.head, exchange)) as ServerResponse;
        answer(response, exchange, this.keepAliveTimeout);
        this.#announce(exchange, response);
      },
      upgrade: (head) => {
        const event = head.method === "CONNECT" ? "connect" : "upgrade";
        if (this.listenerCount(event) === 0) {
          if (event === "connect") connection.destroy();
          return event === "connect";
        }
        transport.detach();
        socket.off("timeout", timedOut);
        this.#connections.all.delete(connection);
        const request = Object.assign(this.#requestOf(socket, head), { upgrade: true });
        return this.emit(event, request, socket, asBuffer(connection.detach()));
      },
      malformed: (error) => this.emit("clientError", error, socket),
      closed: () => this.#connections.all.delete(connection),
    });
    this.#connections.add(connection);
    if (this.timeout) socket.setTimeout?.(this.timeout);
    socket.on("timeout", timedOut);
    transport.attach(connection);
  }

  #requestOf(socket: Loose, head: RequestHead, exchange?: Exchange): IncomingMessage {
    const request = new (this.#options.IncomingMessage ?? IncomingMessage)(socket);
    receive(request, head, exchange?.body);
    return Object.assign(request, { method: head.method, url: head.target });
  }

  #announce({ head, awaitsContinue }: Exchange, response: ServerResponse): void {
    const { req: request } = response;
    if (awaitsContinue) {
      if (this.emit("checkContinue", request, response)) return;
      response.writeContinue();
    } else if (head.expect !== undefined && head.minor > 0) {
      if (!this.emit("checkExpectation", request, response)) response.writeHead(417).end();
      return;
    }
    this.emit("request", request, response);
  }
}
