// `Request`, after the Fetch Standard.

import { describeClass } from "../support.ts";
import { AbortController, type AbortSignal } from "./abort.ts";
import { Body, copyContent, takeContent } from "./body.ts";
import { Headers, type HeadersInit, TOKEN } from "./headers.ts";

interface RequestInit {
  method?: string;
  headers?: HeadersInit;
  body?: unknown;
  redirect?: string;
  signal?: AbortSignal | null;
}

function checkedMethod(method: string): string {
  if (!TOKEN.test(method)) throw new TypeError("Method is not valid");
  if (/^(CONNECT|TRACE|TRACK)$/i.test(method)) throw new TypeError("Method is forbidden");
  return /^(DELETE|GET|HEAD|OPTIONS|PATCH|POST|PUT)$/i.test(method) ? method.toUpperCase() : method;
}

interface Parts {
  method: string;
  url: string;
  headers: Headers;
  body: unknown;
}

function partsOf(input: Request | URL | string, init?: RequestInit): Parts {
  const other = input instanceof Request ? input : undefined;
  const url = other?.url ?? new URL(`${input}`).href;
  const method = checkedMethod(init?.method ?? other?.method ?? "GET");
  const body = init?.body ?? (other && takeContent(other)) ?? null;
  if (body !== null && (method === "GET" || method === "HEAD")) {
    throw new TypeError("Request with GET/HEAD method cannot have body");
  }
  return { method, url, body, headers: new Headers(init?.headers ?? other?.headers) };
}

/** A request that a server has parsed, and that needs no second check. */
export class Arrival implements Parts {
  constructor(
    readonly method: string,
    readonly url: string,
    readonly headers: Headers,
    readonly body: unknown,
    /** It is called if the signal is asked for. */
    readonly signal: () => AbortSignal,
  ) {}
}

export class Request extends Body {
  readonly #url: string;
  readonly #method: string;
  readonly #redirect: string;
  #signal: AbortSignal | (() => AbortSignal) | undefined;

  constructor(input: Request | URL | string | Arrival, init?: RequestInit) {
    const other = input instanceof Request ? input : undefined;
    const parts = input instanceof Arrival ? input : partsOf(input, init);
    super(parts.body, parts.headers);
    this.#url = parts.url;
    this.#method = parts.method;
    this.#redirect = init?.redirect ?? other?.redirect ?? "follow";
    this.#signal = input instanceof Arrival
      ? input.signal
      : init?.signal ?? (other && other.#signal);
  }

  get url(): string {
    return this.#url;
  }

  get method(): string {
    return this.#method;
  }

  get redirect(): string {
    return this.#redirect;
  }

  get signal(): AbortSignal {
    const signal = this.#signal ?? new AbortController().signal;
    return this.#signal = typeof signal === "function" ? signal() : signal;
  }

  clone(): Request {
    return new Request(this, { body: copyContent(this) });
  }
}
describeClass(Request, "bodyUsed headers method redirect url");
