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

export class Request extends Body {
  readonly #url: string;
  readonly #method: string;
  readonly #redirect: string;
  #signal: AbortSignal | undefined;

  constructor(input: Request | URL | string, init?: RequestInit) {
    const other = input instanceof Request ? input : undefined;
    const url = other?.url ?? new URL(`${input}`).href;
    const method = checkedMethod(init?.method ?? other?.method ?? "GET");
    const body = init?.body ?? (other && takeContent(other)) ?? null;
    if (body !== null && (method === "GET" || method === "HEAD")) {
      throw new TypeError("Request with GET/HEAD method cannot have body");
    }
    super(body, new Headers(init?.headers ?? other?.headers));
    this.#url = url;
    this.#method = method;
    this.#redirect = init?.redirect ?? other?.redirect ?? "follow";
    this.#signal = init?.signal ?? (other && other.#signal);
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
    return this.#signal ??= new AbortController().signal;
  }

  clone(): Request {
    return new Request(this, { body: copyContent(this) });
  }
}
describeClass(Request, "bodyUsed headers method redirect url");
