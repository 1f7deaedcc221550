// The messages of the Chrome DevTools Protocol, as far as SOS looks into them.

/** The protocol has hundreds of shapes, and most are passed on unread. */
// deno-lint-ignore no-explicit-any
export type Fields = Record<string, any>;

/** A place in a script. Both numbers count from 0. */
export interface Location {
  scriptId: string;
  lineNumber: number;
  columnNumber?: number;
}

/** Pairs the commands that go to one peer with its answers. */
export class Channel {
  onEvent: (method: string, params: Fields) => void = () => {};
  isClosed = false;
  readonly #open = new Map<number, PromiseWithResolvers<Fields>>();
  #lastId = 0;

  constructor(private readonly write: (text: string) => void) {}

  send(method: string, params: Fields = {}): Promise<Fields> {
    if (this.isClosed) return Promise.reject(new Error("the program has ended"));
    const answer = Promise.withResolvers<Fields>();
    this.#open.set(++this.#lastId, answer);
    this.write(JSON.stringify({ id: this.#lastId, method, params }));
    return answer.promise;
  }

  receive(text: string): void {
    const { id, method, params, result, error }: Fields = JSON.parse(text);
    if (id === undefined) return this.onEvent(method, params);
    if (error) this.#open.get(id)?.reject(new Error(error.message));
    else this.#open.get(id)?.resolve(result);
    this.#open.delete(id);
  }

  close(): void {
    this.isClosed = true;
    for (const { reject } of this.#open.values()) reject(new Error("the program has ended"));
    this.#open.clear();
  }
}
