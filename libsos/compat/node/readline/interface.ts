// Reading lines from a stream. At a terminal, the terminal's own line discipline edits them.

import { coded, type Loose } from "../../support.ts";
import { EventEmitter } from "../emitter.ts";
import { onAbort } from "../errors.ts";
import events from "../events.ts";

const MAX_LINES_WAITING = 1024;

export interface QuestionOptions {
  signal?: AbortSignal;
}

export class Interface extends EventEmitter {
  readonly input: Loose;
  readonly output: Loose;
  readonly terminal: boolean;
  /** What has come of the line that is not complete. */
  line = "";
  closed = false;
  paused = false;
  readonly #decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  readonly #onData = (data: string | Uint8Array): void => this.#take(data);
  readonly #onError = (error: unknown): void => void this.emit("error", error);
  readonly #onEnd = (): void => {
    if (this.line !== "") this.#take("\n");
    this.close();
  };
  #prompt: string;
  #answer: ((line: string) => void) | undefined;
  #afterReturn = false;

  /** `new Interface(options)` or `new Interface(input, output)` */
  constructor(first: Loose, output?: unknown) {
    super();
    const options = first?.input ? first : { input: first, output };
    ({ input: this.input, output: this.output, prompt: this.#prompt = "> " } = options);
    this.terminal = options.terminal ?? Boolean(this.output?.isTTY);
    this.input.on("data", this.#onData).on("end", this.#onEnd).on("error", this.#onError);
    this.input.resume();
    onAbort(options.signal, () => this.close());
  }

  getPrompt(): string {
    return this.#prompt;
  }

  setPrompt(prompt: string): void {
    this.#prompt = prompt;
  }

  prompt(): void {
    this.resume();
    this.output?.write(this.#prompt);
  }

  /** `question(query, options?, callback)` */
  question(query: string, ...rest: Loose[]): unknown {
    const answer = rest.pop();
    return this.ask(query, rest[0], answer, () => {});
  }

  write(data: string | Uint8Array): void {
    this.resume();
    this.#take(data ?? "");
  }

  pause(): this {
    if (this.paused) return this;
    this.input.pause();
    this.paused = true;
    this.emit("pause");
    return this;
  }

  resume(): this {
    if (!this.paused) return this;
    this.input.resume();
    this.paused = false;
    this.emit("resume");
    return this;
  }

  close(): void {
    if (this.closed) return;
    this.pause();
    this.input.off("data", this.#onData).off("end", this.#onEnd).off("error", this.#onError);
    this.closed = true;
    this.emit("close");
  }

  [Symbol.dispose](): void {
    this.close();
  }

  /** The input is paused while many lines wait for the reader, so that a long file does not pile up. */
  [Symbol.asyncIterator](): AsyncIterableIterator<string> {
    const lines = events.on(this, "line", { close: ["close"] });
    let waiting = 0;
    this.on("line", () => ++waiting > MAX_LINES_WAITING && this.pause());
    return (async function* (this: Interface): AsyncGenerator<string> {
      for await (const [line] of lines) {
        if (--waiting === 0 && !this.closed) this.resume();
        yield line as string;
      }
    }).call(this);
  }

  protected ask(
    query: string,
    options: QuestionOptions | undefined,
    answer: (line: string) => void,
    fail: (error: Error) => void,
  ): void {
    if (this.closed) throw coded(new Error("readline was closed"), "ERR_USE_AFTER_CLOSE");
    this.resume();
    this.output?.write(query);
    this.#answer = (line) => {
      stopListening();
      answer(line);
    };
    const stopListening = onAbort(options?.signal, (error) => {
      this.#answer = undefined;
      fail(error);
    });
  }

  #take(data: string | Uint8Array): void {
    let text = typeof data === "string" ? data : this.#decoder.decode(data, { stream: true });
    if (text === "") return;
    const endsWithReturn = text.endsWith("\r");
    if (this.#afterReturn && text.startsWith("\n")) text = text.slice(1);
    this.#afterReturn = endsWithReturn;
    const lines = text.split(/\r\n?|\n/);
    lines[0] = this.line + lines[0];
    this.line = lines.pop()!;
    for (const line of lines) {
      const answer = this.#answer;
      this.#answer = undefined;
      if (answer !== undefined) answer(line);
      else this.emit("line", line);
    }
  }
}
