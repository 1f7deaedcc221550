// `Headers`, after the Fetch Standard.

import { describeClass } from "../support.ts";
import { Pairs } from "./pairs.ts";

export type HeadersInit = Iterable<Iterable<string>> | Record<string, string>;

/** RFC 9110's token, which header names and methods are. */
export const TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;

/** Makes every later change a TypeError. */
export let freezeHeaders: (headers: Headers) => void;

/** Headers from names and values in turn that an HTTP parser has checked. */
export let receivedHeaders: (fields: string[]) => Headers;
/** The names and values in turn, in the order that they were set. */
export let fieldsOf: (headers: Headers) => string[];
/** Sets `Content-Type` to a value that needs no check, unless there is one. */
export let setDefaultType: (headers: Headers, type: string) => void;

function checkedName(name: string): string {
  if (!TOKEN.test(name)) throw new TypeError(`Invalid header name: "${name}"`);
  return `${name}`.toLowerCase();
}

function checkedValue(given: string): string {
  const text = `${given}`;
  const isSpace = (at: number): boolean => "\t\n\r ".includes(text[at]!);
  let start = 0, end = text.length;
  while (start < end && isSpace(start)) start++;
  while (start < end && isSpace(end - 1)) end--;
  const value = text.slice(start, end);
  if (/[\0\r\n\u0100-\uffff]/.test(value)) throw new TypeError(`Invalid header value: "${value}"`);
  return value;
}

export class Headers extends Pairs<string> {
  static {
    freezeHeaders = (headers) => headers.#frozen = true;
    receivedHeaders = (fields) => {
      const headers = new Headers();
      headers.#received = fields;
      return headers;
    };
    fieldsOf = (headers) => {
      if (!headers.#map && !headers.#received) {
        return headers.#onlyType ? ["content-type", headers.#onlyType] : [];
      }
      const fields: string[] = [];
      headers.#values.forEach((values, name) => {
        for (const value of values) fields.push(name, value);
      });
      return fields;
    };
    setDefaultType = (headers, type) => {
      if (!headers.#map && !headers.#received) headers.#onlyType ??= type;
      else if (!headers.#values.has("content-type")) headers.#values.set("content-type", [type]);
    };
  }

  /** Many handlers never look at a request's headers, so the map is made when it is first used. */
  #map: Map<string, string[]> | undefined;
  #received: string[] | undefined;
  /** Many responses have no header but the one that their body implies. */
  #onlyType: string | undefined;
  #frozen = false;

  constructor(init?: HeadersInit) {
    super();
    if (init === undefined) return;
    if (typeof init !== "object" || init === null) {
      throw new TypeError("Headers are made from an object or a list of pairs");
    }
    for (const entry of Symbol.iterator in init ? init : Object.entries(init)) {
      const pair = [...entry];
      if (pair.length !== 2) throw new TypeError("each header must be a name and a value");
      this.append(pair[0]!, pair[1]!);
    }
  }

  get(name: string): string | null {
    return this.#values.get(checkedName(name))?.join(", ") ?? null;
  }

  getSetCookie(): string[] {
    return [...this.#values.get("set-cookie") ?? []];
  }

  has(name: string): boolean {
    return this.#values.has(checkedName(name));
  }

  set(name: string, value: string): void {
    this.#changeable().set(checkedName(name), [checkedValue(value)]);
  }

  append(name: string, value: string): void {
    const key = checkedName(name);
    const earlier = this.#changeable().get(key);
    if (earlier === undefined) this.#values.set(key, [checkedValue(value)]);
    else earlier.push(checkedValue(value));
  }

  delete(name: string): void {
    this.#changeable().delete(checkedName(name));
  }

  /** Sorted by name. Cookies come one by one, since they may hold commas. */
  *entries(): IterableIterator<[string, string]> {
    for (const name of [...this.#values.keys()].sort()) {
      const values = this.#values.get(name);
      if (values === undefined) continue;
      for (const value of name === "set-cookie" ? values : [values.join(", ")]) yield [name, value];
    }
  }

  get #values(): Map<string, string[]> {
    if (this.#map !== undefined) return this.#map;
    const map = this.#map = new Map<string, string[]>();
    const fields = this.#received ?? (this.#onlyType ? ["content-type", this.#onlyType] : []);
    for (let at = 0; at < fields.length; at += 2) {
      const name = fields[at]!.toLowerCase();
      if (!map.get(name)?.push(fields[at + 1]!)) map.set(name, [fields[at + 1]!]);
    }
    return map;
  }

  #changeable(): Map<string, string[]> {
    if (this.#frozen) throw new TypeError("Cannot change header: headers are immutable");
    return this.#values;
  }
}
describeClass(Headers);
