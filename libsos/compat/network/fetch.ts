// `fetch`. A redirect is a new connection like any other, so the network server's rules hold for
// every hop.

import { Hold } from "../../program/loop/loop.ts";
import { type Bytes, encodeLatin1 } from "../bytes.ts";
import { absence, builtin, compat, type Loose } from "../support.ts";
import { VERSIONS } from "../system/machine.ts";
import { type Content, takeContent } from "../web/body.ts";
import { byteStream } from "../web/byte_stream.ts";
import { fieldsOf, Headers, receivedHeaders } from "../web/headers.ts";
import { Request } from "../web/request.ts";
import { fetchedResponse, REDIRECTS, type Response, WITHOUT_BODY } from "../web/response.ts";
import { sendStream } from "./bodies.ts";
import { keepIdle, openConnection, takeIdle } from "./client_pool.ts";
import { connectError } from "./deno_sockets.ts";
import type { ClientConnection } from "./http/client_connection.ts";
import type { IncomingBody } from "./http/connection.ts";
import type { ResponseHead } from "./http/head.ts";

/** As the Fetch Standard says. */
const MAX_REDIRECTS = 20;
const IDEMPOTENT_METHODS = ["GET", "HEAD", "OPTIONS", "PUT", "DELETE"];
const BODY_HEADERS = [
  "content-encoding",
  "content-language",
  "content-length",
  "content-location",
  "content-type",
];
const CREDENTIAL_HEADERS = ["authorization", "cookie", "proxy-authorization"];
const DEFAULT_HEADERS = {
  "accept": "*/*",
  "accept-language": "*",
  "user-agent": `Deno/${VERSIONS.deno}`,
};
const COMPRESSIONS = ["gzip", "x-gzip", "deflate"];

type Answer = { head: ResponseHead; body: IncomingBody };

/** Keeps the program from ending until `promise` has settled. */
async function holding<Value>(promise: Promise<Value>): Promise<Value> {
  const hold = new Hold();
  hold.taken = true;
  try {
    return await promise;
  } finally {
    hold.taken = false;
  }
}

function percentDecoded(text: string): string {
  return text.replace(/%([\da-f]{2})/gi, (_, digits) => String.fromCharCode(parseInt(digits, 16)));
}

function fetchData(url: URL): Response {
  const match = /^data:([^,]*?)(; *base64)?,([^#]*)/i.exec(url.href);
  if (!match) throw new TypeError("a data: URL must have a comma");
  const text = percentDecoded(match[3]!);
  const headers = new Headers({ "content-type": match[1] || "text/plain;charset=US-ASCII" });
  const content = encodeLatin1(match[2] ? atob(text) : text);
  return fetchedResponse(content, { status: 200, statusText: "OK", headers, url: url.href });
}

async function fetchFile(url: URL): Promise<Response> {
  const content = await builtin("fs/promises").readFile(url).catch((cause: Error) => {
    throw new TypeError(`error reading ${url}: ${cause.message}`, { cause });
  });
  return fetchedResponse(content, {
    status: 200,
    statusText: "OK",
    headers: new Headers(),
    url: url.href,
  });
}

/** One call of `fetch`, through all of its redirects. */
class Fetch {
  #url: URL;
  #method: string;
  #content: Content;
  readonly #headers: Headers;
  #redirects = 0;
  /** What must be closed if the request is given up now. */
  #inUse: { destroy(error?: unknown): void } | undefined;
  #cancelUpload: ((reason: unknown) => void) | undefined;
  #body: IncomingBody | undefined;

  constructor(private readonly request: Request) {
    this.#url = new URL(request.url);
    this.#method = request.method;
    this.#content = takeContent(request);
    this.#headers = new Headers(request.headers);
    const { username, password } = this.#url;
    const credentials = btoa(percentDecoded(`${username}:${password}`));
    const defaults = {
      ...DEFAULT_HEADERS,
      "accept-encoding": this.#headers.has("range") ? "identity" : "gzip, deflate",
      ...(username || password) && { authorization: `Basic ${credentials}` },
    };
    for (const [name, value] of Object.entries(defaults)) {
      if (!this.#headers.has(name)) this.#headers.set(name, value);
    }
  }

  async run(): Promise<Response> {
    const { signal } = this.request;
    signal.addEventListener("abort", this.#onAbort);
    try {
      for (;;) {
        const answer = await this.#ask();
        signal.throwIfAborted();
        const headers = receivedHeaders(answer.head.fields);
        const location = headers.get("location");
        const redirects = REDIRECTS.includes(answer.head.status) && location !== null;
        if (!redirects || this.request.redirect === "manual") return this.#respond(answer, headers);
        this.#close();
        this.#redirect(answer.head.status, location);
      }
    } catch (error) {
      this.#finish(error);
      throw signal.aborted ? signal.reason : error;
    }
  }

  readonly #onAbort = (): void => {
    const { reason } = this.request.signal;
    this.#body?.discard(reason);
    this.#finish(reason);
  };

  #close(reason?: unknown): void {
    this.#inUse?.destroy(reason);
    this.#cancelUpload?.(reason);
    this.#inUse = undefined;
  }

  #finish(reason?: unknown): void {
    this.#close(reason);
    this.#stopListening();
  }

  #stopListening(): void {
    this.request.signal.removeEventListener("abort", this.#onAbort);
  }

  #failure(doing: string, error: unknown): TypeError {
    const cause = connectError(error) as Error;
    return new TypeError(`error ${doing} for url (${this.#publicUrl}): ${cause?.message}`, {
      cause,
    });
  }

  get #publicUrl(): string {
    const { origin, pathname, search } = this.#url;
    return origin + pathname + search;
  }

  get #canResend(): boolean {
    return this.#content === null || this.#content instanceof Uint8Array;
  }

  async #ask(): Promise<Answer> {
    const url = this.#url;
    if (url.protocol === "https:") {
      const cause = absence("TLS", `it cannot fetch ${url.origin}, but only http: URLs`);
      throw new TypeError(cause.message, { cause });
    }
    if (url.protocol !== "http:") {
      throw new TypeError(`Url scheme '${url.protocol.slice(0, -1)}' not supported`);
    }
    try {
      const kept = takeIdle(url);
      try {
        if (kept) return await this.#askOver(kept);
      } catch (error) {
        // The server may have closed it just as the request left.
        const isSafe = this.#canResend && IDEMPOTENT_METHODS.includes(this.#method);
        if (kept!.hasHeard || !isSafe || this.request.signal.aborted) throw error;
      }
      return await this.#askOver(await openConnection(url, (socket) => this.#inUse = socket));
    } catch (error) {
      throw this.#failure("sending request", error);
    }
  }

  #askOver(connection: ClientConnection): Promise<Answer> {
    const url = this.#url;
    const content = this.#content;
    const isStream = content !== null && !(content instanceof Uint8Array);
    this.#inUse = connection;
    this.request.signal.throwIfAborted();
    this.#headers.delete("host");
    const fields = ["host", url.host, ...fieldsOf(this.#headers)];
    const length = isStream ? undefined : content?.length ?? 0;
    return new Promise((resolve, reject) => {
      const writer = connection.request(this.#method, url.pathname + url.search, fields, length, {
        response(head, body): void {
          if (head.upgrade) connection.destroy();
          resolve({ head, body });
        },
        failed: reject,
        released: () => {
          this.#inUse = undefined;
          keepIdle(url, connection);
        },
      });
      if (!isStream) writer.end(content ?? undefined);
      else sendStream(content, writer, (cancel) => this.#cancelUpload = cancel).catch(reject);
    });
  }

  #redirect(status: number, location: string): void {
    if (this.request.redirect === "error") {
      throw new TypeError(
        "Fetch failed: Encountered redirect while redirect mode is set to 'error'",
      );
    }
    if (++this.#redirects > MAX_REDIRECTS) {
      throw new TypeError(`Fetch failed: Maximum number of redirects (${MAX_REDIRECTS}) reached`);
    }
    const method = this.#method;
    if (
      status === 303 ? method !== "GET" && method !== "HEAD" : status < 303 && method === "POST"
    ) {
      this.#method = "GET";
      this.#content = null;
      for (const name of BODY_HEADERS) this.#headers.delete(name);
    }
    if (!this.#canResend) {
      throw new TypeError("Fetch failed: a redirect needs the body again, but it was a stream");
    }
    const escaped = location.replace(
      /[\x80-\xff]/g,
      (byte) => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`,
    );
    const next = new URL(escaped, this.#url);
    if (next.origin !== this.#url.origin) {
      for (const name of CREDENTIAL_HEADERS) this.#headers.delete(name);
    }
    this.#url = next;
  }

  #respond({ head: { status, reason, framing }, body }: Answer, headers: Headers): Response {
    const details = {
      status,
      statusText: reason,
      headers,
      url: this.#publicUrl,
      redirected: this.#redirects > 0,
    };
    if (this.#method === "HEAD" || WITHOUT_BODY.includes(status)) {
      this.#stopListening();
      return fetchedResponse(null, details);
    }
    const coding = framing === 0 ? "" : headers.get("content-encoding")?.toLowerCase() ?? "";
    const isCompressed = COMPRESSIONS.includes(coding);
    if (body.complete && !isCompressed) {
      this.#stopListening();
      return fetchedResponse(body.take(), details);
    }
    this.#body = body;
    let next = (): Promise<Bytes | undefined> => holding(body.read());
    if (isCompressed) {
      headers.delete("content-encoding");
      headers.delete("content-length");
      const pieces = decompress(next);
      next = async () => (await pieces.next()).value;
    }
    return fetchedResponse(byteStream(() => this.#read(next), () => this.#finish()), details);
  }

  async #read(next: () => Promise<Bytes | undefined>): Promise<Bytes | undefined> {
    const { signal } = this.request;
    try {
      signal.throwIfAborted();
      const bytes = await next();
      if (bytes === undefined) this.#stopListening();
      return bytes;
    } catch (error) {
      this.#finish();
      throw signal.aborted ? signal.reason : this.#failure("reading a body", error);
    }
  }
}

/** It inflates only as much as is read, so a small body that grows huge cannot fill the memory. */
async function* decompress(
  next: () => Promise<Bytes | undefined>,
): AsyncGenerator<Bytes, undefined> {
  const { Codec, Z_FINISH, Z_NO_FLUSH } = compat<typeof import("../system/deflate.ts")>(
    "system/deflate.ts",
  );
  const codec = new Codec(false, "auto");
  for (let piece; (piece = await next()) !== undefined;) yield* codec.push(piece, Z_NO_FLUSH);
  yield* codec.push(new Uint8Array(), Z_FINISH);
}

export async function fetch(input: Request | URL | string, init?: Loose): Promise<Response> {
  const request = new Request(input, init);
  request.signal.throwIfAborted();
  if (request.url.startsWith("data:")) return fetchData(new URL(request.url));
  if (request.url.startsWith("file:")) return await fetchFile(new URL(request.url));
  return await holding(new Fetch(request).run());
}
