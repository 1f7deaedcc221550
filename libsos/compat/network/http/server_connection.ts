// A server's end of one connection. It answers requests one at a time, in the order that they came.

import type { Bytes } from "../../bytes.ts";
import type { Transport } from "../transport.ts";
import { Connection, connectionLost, type IncomingBody } from "./connection.ts";
import { type Fields, hasNoBody, HttpError, parseRequestHead, type RequestHead } from "./head.ts";
import { STATUS_CODES } from "./status.ts";
import { FieldBlock, framingLine, MessageWriter, statusLine } from "./writer.ts";

/** In milliseconds. Zero means no limit. */
export interface Timeouts {
  /** For a request's head, and for the rest of a request. */
  headersTimeout: number;
  requestTimeout: number;
  /** Between two requests. */
  keepAliveTimeout: number;
}

export interface Service {
  timeouts: Timeouts;
  maxHeadBytes?: number;
  /** Whether it reads a request's body to the end even after answering. If not, the rest is dropped. */
  readsAfterResponse?: boolean;
  request(exchange: Exchange): void;
  /** May take the connection over, and then returns true. */
  upgrade?(head: RequestHead): boolean;
  /** May deal with a malformed request, and then returns true. */
  malformed?(error: HttpError): boolean;
  closed(error?: unknown): void;
}

/**
 * Closing a socket with unread input resets the connection, and the client may then lose the
 * answer. So a server that stops in the middle of a request reads on for this long.
 */
const LINGER_MILLISECONDS = 2000;

const DROPPED = new Error("the request's body was dropped, since its response has been sent");

let dateLine = "";
let dateSecond = NaN;

function currentDateLine(): string {
  const second = Math.floor(Date.now() / 1000);
  if (second !== dateSecond) dateLine = `date: ${new Date(second * 1000).toUTCString()}\r\n`;
  dateSecond = second;
  return dateLine;
}

/** A request, and the means to answer it. */
export class Exchange {
  /** Whether the client waits to be told to send the body. */
  awaitsContinue: boolean;
  sendsDate = true;
  keepAlive: boolean;
  /** If it is set, the response says that the connection stays open, and for how long. */
  keepAliveSeconds = 0;
  state: "asked" | "answering" | "answered" | "aborted" = "asked";
  onAbort: ((error: unknown) => void) | undefined;
  /** Undefined if the request has none. */
  body: IncomingBody | undefined;

  constructor(private readonly connection: ServerConnection, readonly head: RequestHead) {
    this.awaitsContinue = head.expect === "100-continue" && head.minor > 0;
    this.keepAlive = head.keepAlive;
  }

  /** Sends an interim response, which HTTP/1.0 does not have. */
  inform(status: number, fields: Fields = []): void {
    if (this.state !== "asked" || this.head.minor === 0) return;
    if (status === 100) this.awaitsContinue = false;
    const line = statusLine(status, STATUS_CODES[status] ?? "");
    this.connection.send([`${line}${new FieldBlock(fields).text}\r\n`]);
  }

  /** `length` is that of the whole body, if it is known. It throws before anything is sent. */
  respond(status: number, reason: string, fields: Fields, length?: number): MessageWriter {
    const { method, minor } = this.head;
    const block = new FieldBlock(fields);
    let head = statusLine(status, reason || (STATUS_CODES[status] ?? "")) + block.text;
    const unsized = minor > 0 ? "chunked" : "close";
    const bodiless = hasNoBody(method, status);
    const framing = block.chunked ? unsized : length ?? block.length ?? unsized;
    if (!bodiless) head += framingLine(framing);
    else if (status >= 200 && status !== 204) {
      // It describes the body that a GET would have had.
      const described = block.length ?? (status === 304 ? undefined : length || undefined);
      if (described !== undefined) head += framingLine(described);
    }

    const asksToClose = block.options?.includes("close") ?? false;
    const bodyMayNeverCome = this.awaitsContinue && this.body?.complete === false;
    this.keepAlive &&= !asksToClose && !bodyMayNeverCome && status >= 200 &&
      (bodiless || framing !== "close") && !this.connection.stopping;
    if (!this.keepAlive && !asksToClose) head += "connection: close\r\n";
    else if (!block.options && (minor === 0 || this.keepAliveSeconds > 0)) {
      head += "connection: keep-alive\r\n";
      if (this.keepAliveSeconds > 0) head += `keep-alive: timeout=${this.keepAliveSeconds}\r\n`;
    }
    if (this.sendsDate && !block.hasDate) head += currentDateLine();

    if (this.state === "asked") this.state = "answering";
    return new MessageWriter(this.connection, `${head}\r\n`, bodiless ? undefined : framing);
  }

  abort(error: unknown): void {
    if (this.state === "answered" || this.state === "aborted") return;
    this.state = "aborted";
    this.onAbort?.(error);
  }
}

export class ServerConnection extends Connection {
  /** Whether the present request is the last. */
  stopping = false;
  #exchange: Exchange | undefined;
  #hasServed = false;
  #closing: "flushing" | "lingering" | undefined;
  /** How long it has been in its present state, as `age` was told. */
  #waited = 0;

  constructor(transport: Transport, private readonly service: Service) {
    super(transport, service.maxHeadBytes);
  }

  override get isOpen(): boolean {
    return !this.over && !this.#closing;
  }

  /** Whether it is between two requests. */
  get isIdle(): boolean {
    return this.#hasServed && this.wantsHead && this.reader.buffered === 0;
  }

  protected get wantsHead(): boolean {
    return this.#exchange === undefined && !this.congested && !this.#closing;
  }

  /** Closes once the present request has been answered. A new connection may still send one. */
  stop(): void {
    this.stopping = true;
    if (!this.#exchange) this.#waited = 0;
    if (this.isIdle) this.#close();
  }

  /** Lets time pass. One timer does this for all connections, so that a request costs none. */
  age(milliseconds: number): void {
    const limit = this.#timeLimit();
    // The state began at some time since the last call, so that interval does not count.
    const expired = limit > 0 && this.#waited >= limit;
    this.#waited += milliseconds;
    if (!expired || this.over) return;
    if (this.#closing) this.destroy();
    else if (!this.#exchange && this.reader.buffered === 0) this.#close();
    else this.refuse(new HttpError("Request timeout", "ERR_HTTP_REQUEST_TIMEOUT", 408));
  }

  override received(bytes: Bytes): void {
    if (this.isIdle) this.#waited = 0;
    super.received(bytes);
  }

  sent(): void {
    const exchange = this.#exchange;
    if (exchange?.state !== "answering") return;
    exchange.state = "answered";
    this.advance();
  }

  protected step(): boolean {
    if (this.#closing) {
      this.reader.takeRest();
      if (this.inputEnded && this.#closing === "lingering") this.destroy();
      return false;
    }
    const exchange = this.#exchange;
    if (exchange === undefined) return !this.congested && this.#beginRequest();
    if (this.incoming) this.pumpBody();
    if (exchange.state === "answered") return this.#endRequest(exchange);
    // As in Deno and Node, a client that ends its output has given up.
    if (this.inputEnded && this.reader.buffered === 0) this.destroy();
    return false;
  }

  protected refuse(error: HttpError): void {
    const exchange = this.#exchange;
    const canAnswer = exchange === undefined || exchange.state === "asked";
    this.incoming?.fail(error);
    if (!this.service.malformed?.(error) && canAnswer) {
      const line = statusLine(error.status, STATUS_CODES[error.status]!);
      this.send([`${line}connection: close\r\n${framingLine(0)}${currentDateLine()}\r\n`]);
    }
    this.#close(true);
    exchange?.abort(error);
  }

  protected lost(error: unknown): void {
    this.#exchange?.abort(error ?? connectionLost("aborted"));
    this.service.closed(error);
  }

  #beginRequest(): boolean {
    const lines = this.reader.readHead();
    if (lines === undefined) {
      if (this.inputEnded || (this.stopping && this.isIdle)) this.#close();
      return false;
    }
    const head = parseRequestHead(lines);
    if ((head.upgrade || head.method === "CONNECT") && this.service.upgrade?.(head)) return false;
    const exchange = this.#exchange = new Exchange(this, head);
    this.#waited = 0;
    if (head.framing !== 0) {
      exchange.body = this.openBody(head.framing, () => {
        if (exchange.awaitsContinue) exchange.inform(100);
      });
    }
    if (!this.over) this.service.request(exchange);
    return true;
  }

  #endRequest(exchange: Exchange): boolean {
    const readsOn = this.service.readsAfterResponse && !exchange.awaitsContinue;
    if (this.incoming && !readsOn) {
      this.incoming.discard(DROPPED);
      if (exchange.keepAlive) this.pumpBody();
    }
    if (this.incoming && (exchange.keepAlive || readsOn)) return false;
    this.#exchange = undefined;
    this.#hasServed = true;
    this.#waited = 0;
    if (!exchange.keepAlive) this.#close(this.incoming !== undefined || this.reader.buffered > 0);
    return true;
  }

  #close(lingers: boolean = false): void {
    if (this.#closing || this.over) return;
    this.#closing = "flushing";
    this.#waited = 0;
    this.transport.reading = true;
    this.transport.end(() => {
      if (!lingers || this.inputEnded) return this.destroy();
      this.#closing = "lingering";
      this.#waited = 0;
    });
  }

  #timeLimit(): number {
    const { timeouts } = this.service;
    if (this.#closing === "lingering") return LINGER_MILLISECONDS;
    if (this.#closing || this.congested) {
      this.#waited = 0;
      return 0;
    }
    if (this.#exchange) return this.incoming ? timeouts.requestTimeout : 0;
    if (this.stopping) return LINGER_MILLISECONDS;
    return this.isIdle ? timeouts.keepAliveTimeout : timeouts.headersTimeout;
  }
}
