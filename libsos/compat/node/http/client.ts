// `http.ClientRequest`.

import { nextTick } from "../../../program/loop/loop.ts";
import { ClientConnection } from "../../network/http/client_connection.ts";
import { connectionLost, type IncomingBody } from "../../network/http/connection.ts";
import type { Fields, ResponseHead } from "../../network/http/head.ts";
import { requestLine } from "../../network/http/writer.ts";
import { authorityOf } from "../../network/sockets/addresses.ts";
import { coded, type Loose } from "../../support.ts";
import { asBuffer, Buffer } from "../buffer/buffer.ts";
import { onAbort } from "../errors.ts";
import { Agent, createSocket, globalAgent } from "./agent.ts";
import { IncomingMessage, receive } from "./incoming.ts";
import { FIX_HEAD, OPEN, OutgoingMessage, pairsOf } from "./outgoing.ts";
import { DuplexTransport } from "./transport.ts";
import { MAX_HEADER_SIZE } from "./server.ts";

const DEFAULT_PORT = 80;

function optionsOf(url: URL): object {
  const { protocol, hostname, port, pathname, search, username, password } = url;
  const auth = username || password ? decodeURIComponent(`${username}:${password}`) : undefined;
  return {
    protocol,
    hostname: hostname.replace(/^\[|\]$/g, ""),
    port,
    path: pathname + search,
    auth,
  };
}

export class ClientRequest extends OutgoingMessage {
  method: string;
  path: string;
  host: string;
  readonly protocol = "http:";
  agent: Loose;
  res: IncomingMessage | null = null;
  aborted = false;
  reusedSocket = false;
  readonly #maxHeadBytes: number;
  #head: [Fields, length?: number] | undefined;
  #transport: DuplexTransport | undefined;
  #connection: ClientConnection | undefined;
  #error: unknown;

  constructor(...values: Loose[]) {
    super();
    const callback = typeof values.at(-1) === "function" ? values.pop() : undefined;
    const isUrl = typeof values[0] === "string" || values[0] instanceof URL;
    const options = isUrl ? { ...optionsOf(new URL(values[0])), ...values[1] } : { ...values[0] };
    if (options.protocol && options.protocol !== "http:") {
      const message = `Protocol "${options.protocol}" not supported. Expected "http:"`;
      throw coded(new TypeError(message), "ERR_INVALID_PROTOCOL");
    }
    this.method = (options.method || "GET").toUpperCase();
    this.path = options.path || "/";
    this.host = options.hostname || options.host || "localhost";
    this.#maxHeadBytes = options.maxHeaderSize ?? MAX_HEADER_SIZE;
    requestLine(this.method, this.path); // It throws if either is malformed.
    const port = options.port || options.defaultPort || DEFAULT_PORT;
    this.agent = options.agent === false
      ? new Agent()
      : options.agent ?? (options.createConnection ? undefined : globalAgent);

    for (const [name, value] of pairsOf(options.headers)) this.appendHeader(name, value);
    if (options.setHost !== false && !this.hasHeader("host")) {
      this.setHeader("Host", authorityOf(this.host, port).replace(/:80$/, ""));
    }
    if (options.auth && !this.hasHeader("authorization")) {
      this.setHeader("Authorization", `Basic ${Buffer.from(options.auth).toString("base64")}`);
    }
    if (callback) this.once("response", callback);
    if (options.timeout) this.setTimeout(options.timeout);
    this.once("close", onAbort(options.signal, (error) => this.destroy(error)));
    if (this.hasHeader("expect")) this.flushHeaders();

    const place = {
      ...options,
      host: this.host,
      port,
      path: options.socketPath,
      signal: undefined,
    };
    if (this.agent) this.agent.addRequest(this, place);
    else {createSocket(options.createConnection, place, (error, socket) =>
        this.onSocket(socket, error));}
  }

  /** An agent calls this. */
  onSocket(socket: Loose, error?: unknown): void {
    if (error) return void this.destroy(error);
    nextTick(() => {
      if (this.destroyed) return socket.on("error", () => {}).destroy();
      this.socket = socket;
      const transport = this.#transport = new DuplexTransport(socket);
      transport.attach(this.#connection = new ClientConnection(transport, this.#maxHeadBytes));
      socket.on("timeout", this.#onTimeout).on("close", this.#onClose);
      if (this.#head) this.#send();
      this.emit("socket", socket);
    });
  }

  setNoDelay(noDelay?: boolean): void {
    this.#withSocket((socket) => socket.setNoDelay?.(noDelay));
  }

  setSocketKeepAlive(keepAlive?: boolean): void {
    this.#withSocket((socket) => socket.setKeepAlive?.(keepAlive));
  }

  abort(): void {
    if (!this.aborted) nextTick(() => this.emit("abort"));
    this.aborted = true;
    this.destroy();
  }

  destroy(error?: unknown): this {
    if (this.destroyed) return this;
    this.destroyed = true;
    this.#error = error;
    if (this.#connection) this.#connection.destroy(error);
    else nextTick(this.#onClose);
    return this;
  }

  override _implicitHeader(): void {
    if (!this.hasHeader("connection")) {
      this.setHeader("Connection", this.agent?.keepAlive ? "keep-alive" : "close");
    }
    this.#head = this[FIX_HEAD](requestLine(this.method, this.path));
    if (this.#connection) this.#send();
  }

  readonly #onTimeout = (): void => {
    this.emit("timeout");
    this.res?.emit("timeout");
  };

  readonly #onClose = (): void => {
    const error = this.#error ?? this.#transport?.error;
    this.destroyed = true;
    if (!this.res || (error && !this.res.complete)) {
      this.emit("error", error ?? connectionLost("socket hang up"));
    }
    this.#close();
  };

  #close(): void {
    this.destroyed = true;
    const close = (): void => {
      this.closed = true;
      this.emit("close");
    };
    // As in Node, it comes after the end of the response.
    if (this.res && !this.res.closed && !this.res.upgrade) this.res.once("close", close);
    else close();
  }

  #withSocket(action: (socket: Loose) => void): void {
    if (this.socket) action(this.socket);
    else this.once("socket", action);
  }

  #send(): void {
    const [fields, length] = this.#head!;
    this[OPEN](this.#connection!.request(this.method, this.path, fields, length, {
      interim: (head) => {
        const { statusCode, statusMessage, httpVersion, headers, rawHeaders } = this.#messageOf(
          head,
        );
        if (statusCode === 100) this.emit("continue");
        this.emit("information", { statusCode, statusMessage, httpVersion, headers, rawHeaders });
      },
      response: (head, body) => {
        const response = this.res = this.#messageOf(head, body);
        if (head.upgrade) this.#upgrade(response);
        else if (!this.emit("response", response)) response.resume();
      },
      released: () => {
        this.#letGo();
        if (!this.socket.emit("free")) this.socket.destroy();
        this.#close();
      },
    }));
  }

  #messageOf(head: ResponseHead, body?: IncomingBody): IncomingMessage {
    const message = new IncomingMessage(this.socket);
    receive(message, head, body);
    return Object.assign(message, {
      statusCode: head.status,
      statusMessage: head.reason,
      req: this,
    });
  }

  #letGo(): Uint8Array {
    this.#transport!.detach();
    this.socket.off("timeout", this.#onTimeout).off("close", this.#onClose);
    return this.#connection!.detach();
  }

  #upgrade(response: IncomingMessage): void {
    const event = this.method === "CONNECT" ? "connect" : "upgrade";
    response.upgrade = true;
    const rest = asBuffer(this.#letGo());
    this.socket.emit("agentRemove");
    if (!this.emit(event, response, this.socket, rest)) this.socket.destroy();
    this.#close();
  }
}
