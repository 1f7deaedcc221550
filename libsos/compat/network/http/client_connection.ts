// A client's end of one connection. It carries one request at a time.

import { Connection, connectionLost, type IncomingBody } from "./connection.ts";
import { type Fields, HttpError, parseResponseHead, type ResponseHead } from "./head.ts";
import { FieldBlock, framingLine, MessageWriter, requestLine } from "./writer.ts";

/** Interim responses to one request. */
const MAX_INTERIM = 100;
const METHODS_WITH_BODY = ["POST", "PUT", "PATCH"];

export interface Asker {
  interim?(head: ResponseHead): void;
  /** If `head.upgrade`, it must `detach` or `destroy` the connection. */
  response(head: ResponseHead, body: IncomingBody): void;
  /** There will be no response. */
  failed?(error: unknown): void;
  /** Both messages are complete, and the connection can carry another request. */
  released(): void;
}

interface OpenRequest {
  asker: Asker;
  method: string;
  keepAlive: boolean;
  sent: boolean;
  answered: boolean;
  interim: number;
}

export class ClientConnection extends Connection {
  /** Whether anything has arrived since the last request began. */
  hasHeard = false;
  #request: OpenRequest | undefined;

  protected get wantsHead(): boolean {
    return !this.#request?.answered;
  }

  /** `length` is that of the whole body, if it is known. It throws before anything is sent. */
  request(
    method: string,
    target: string,
    fields: Fields,
    length: number | undefined,
    asker: Asker,
  ): MessageWriter {
    const block = new FieldBlock(fields);
    const framing = block.chunked ? "chunked" : length ?? block.length ?? "chunked";
    const isImplied = framing === 0 && !METHODS_WITH_BODY.includes(method);
    const head = requestLine(method, target) + block.text + (isImplied ? "" : framingLine(framing));
    const keepAlive = !block.options?.includes("close");
    this.#request = { asker, method, keepAlive, sent: false, answered: false, interim: 0 };
    this.hasHeard = false;
    this.transport.reading = true;
    return new MessageWriter(this, `${head}\r\n`, framing);
  }

  sent(): void {
    if (this.#request) this.#request.sent = true;
    this.advance();
  }

  protected step(): boolean {
    const request = this.#request;
    if (request === undefined) {
      // Bytes that nobody asked for must not be taken for the next response.
      if (this.inputEnded || this.reader.buffered > 0) this.destroy();
      return false;
    }
    if (!request.answered) return this.#readResponse(request);
    if (this.incoming && !this.pumpBody()) return false;
    if (!request.keepAlive || this.inputEnded || this.reader.buffered > 0) this.destroy();
    else if (request.sent) {
      this.#request = undefined;
      request.asker.released();
    }
    return false;
  }

  protected refuse(error: HttpError): void {
    this.destroy(error);
  }

  protected lost(error: unknown): void {
    const request = this.#request;
    this.#request = undefined;
    if (request && !request.answered) {
      request.asker.failed?.(error ?? connectionLost("socket hang up"));
    }
  }

  #readResponse(request: OpenRequest): boolean {
    this.hasHeard ||= this.reader.buffered > 0;
    const lines = this.reader.readHead();
    if (lines === undefined) {
      if (this.inputEnded) this.destroy();
      return false;
    }
    const head = parseResponseHead(lines, request.method);
    if (head.status < 200 && !head.upgrade) {
      if (++request.interim > MAX_INTERIM) {
        throw new HttpError(`more than ${MAX_INTERIM} interim responses`, "HPE_INVALID_STATUS");
      }
      request.asker.interim?.(head);
      return true;
    }
    const body = this.openBody(head.framing);
    request.answered = true;
    request.keepAlive &&= head.keepAlive;
    request.asker.response(head, body);
    return true;
  }
}
