// What `Headers` and `FormData` have in common: they are iterated as lists of names and values.

import { INSPECT } from "../support.ts";

export abstract class Pairs<Value> {
  abstract entries(): IterableIterator<[string, Value]>;

  [Symbol.iterator](): IterableIterator<[string, Value]> {
    return this.entries();
  }

  *keys(): IterableIterator<string> {
    for (const [name] of this.entries()) yield name;
  }

  *values(): IterableIterator<Value> {
    for (const [, value] of this.entries()) yield value;
  }

  forEach(visit: (value: Value, name: string, pairs: this) => void, self?: unknown): void {
    for (const [name, value] of this.entries()) visit.call(self, value, name, this);
  }

  [INSPECT](inspect: (value: unknown, options: object) => string, options: object): string {
    return `${this.constructor.name} ${inspect(Object.fromEntries(this.entries()), options)}`;
  }
}
