// `Response`, after the Fetch Standard.

import { describeClass } from "../support.ts";
import { Body, copyContent } from "./body.ts";
import { freezeHeaders, Headers, type HeadersInit } from "./headers.ts";

interface ResponseInit {
  status?: number;
  statusText?: string;
  headers?: HeadersInit;
}

export const WITHOUT_BODY = [101, 204, 205, 304];
export const REDIRECTS = [301, 302, 303, 307, 308];

interface Fetched {
  status: number;
  statusText: string;
  headers: Headers;
  url: string;
  redirected?: boolean;
}

/** What `fetch` gives. A server may send any status of three digits. */
export let fetchedResponse: (content: unknown, fetched: Fetched) => Response;

export class Response extends Body {
  static {
    fetchedResponse = (content, fetched) => {
      const response = new Response(content, {
        statusText: fetched.statusText,
        headers: fetched.headers,
      });
      response.#status = fetched.status;
      response.#fetched = fetched;
      freezeHeaders(response.headers);
      return response;
    };
  }

  readonly #statusText: string;
  #status: number;
  #fetched: Fetched | undefined;

  constructor(body: unknown = null, init?: ResponseInit) {
    const status = Math.trunc(Number(init?.status ?? 200));
    if (!(status >= 200 && status <= 599) && status !== 101) {
      throw new RangeError(
        `The status provided (${status}) is not equal to 101 and outside the range [200, 599]`,
      );
    }
    if (body !== null && WITHOUT_BODY.includes(status)) {
      throw new TypeError("Response with null body status cannot have body");
    }
    super(body, new Headers(init?.headers));
    this.#status = status;
    this.#statusText = `${init?.statusText ?? ""}`;
    if (this.#statusText && /[^\t -~\x80-\xff]/.test(this.#statusText)) {
      throw new TypeError("Invalid status text");
    }
  }

  static json(data: unknown, init?: ResponseInit): Response {
    const text = JSON.stringify(data);
    if (text === undefined) throw new TypeError("Value is not JSON serializable");
    const headers = new Headers(init?.headers);
    if (!headers.has("content-type")) headers.set("content-type", "application/json");
    return new Response(text, { status: init?.status, statusText: init?.statusText, headers });
  }

  static redirect(url: string | URL, status = 302): Response {
    if (!REDIRECTS.includes(status)) {
      throw new RangeError(`Invalid redirect status code: ${status}`);
    }
    const response = new Response(null, { status, headers: { location: new URL(url).href } });
    freezeHeaders(response.headers);
    return response;
  }

  static error(): Response {
    const response = new Response();
    response.#status = 0;
    freezeHeaders(response.headers);
    return response;
  }

  get status(): number {
    return this.#status;
  }

  get statusText(): string {
    return this.#statusText;
  }

  get ok(): boolean {
    return this.#status >= 200 && this.#status <= 299;
  }

  get type(): string {
    return this.#status === 0 ? "error" : this.#fetched ? "basic" : "default";
  }

  get url(): string {
    return this.#fetched?.url ?? "";
  }

  get redirected(): boolean {
    return this.#fetched?.redirected ?? false;
  }

  clone(): Response {
    if (this.#fetched) return fetchedResponse(copyContent(this), this.#fetched);
    return this.#status === 0 ? Response.error() : new Response(copyContent(this), this);
  }
}
describeClass(Response, "body bodyUsed headers ok redirected status statusText url");
