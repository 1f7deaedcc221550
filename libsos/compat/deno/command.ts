// `Deno.Command`. A child is a process of the machine, within this program's budget.

import { Failure } from "../../abi/errno.ts";
import { signalName } from "../../linux/signals.ts";
import { type Ending, env, kill } from "../../program/processes.ts";
import { type Bytes, collect, decodeText } from "../bytes.ts";
import { absence, type Loose } from "../support.ts";
import { Child, type Launch, type Plumbing, runToEnd } from "../system/children.ts";
import { Descriptor } from "../system/descriptor.ts";
import { signalNumber } from "../system/signals.ts";
import { denoError } from "./errors.ts";
import { readableOf, writableOf } from "./file.ts";
import { toPath } from "./paths.ts";

type Stdio = "piped" | "inherit" | "null";

interface Options {
  args?: string[];
  cwd?: string | URL;
  env?: Record<string, string>;
  clearEnv?: boolean;
  detached?: boolean;
  uid?: number;
  gid?: number;
  signal?: AbortSignal;
  stdin?: Stdio;
  stdout?: Stdio;
  stderr?: Stdio;
}

const STREAMS = ["stdin", "stdout", "stderr"] as const;

export function signalOf(signal: string | number): number {
  const number = typeof signal === "number" ? signal : signalNumber(signal);
  if (number === undefined) throw new TypeError(`Invalid signal: ${signal}`);
  return number;
}

function statusOf({ status, signal }: Ending): object {
  return { success: status === 0, code: status, signal: signal === 0 ? null : signalName(signal) };
}

function notPiped(name: string): never {
  throw new TypeError(`Cannot get '${name}': '${name}' is not piped`);
}

function outputOf(status: object, stdout: Bytes | undefined, stderr: Bytes | undefined): object {
  return {
    ...status,
    get stdout(): Bytes {
      return stdout ?? notPiped("stdout");
    },
    get stderr(): Bytes {
      return stderr ?? notPiped("stderr");
    },
  };
}

/** A child's output can also be read whole, as a response's body can. */
function withReaders(stream: ReadableStream<Bytes>): ReadableStream<Bytes> {
  const bytes = (): Promise<Bytes> => collect(stream);
  const text = async (): Promise<string> => decodeText(await bytes());
  const json = async (): Promise<unknown> => JSON.parse(await text());
  return Object.assign(stream, {
    bytes,
    text,
    json,
    arrayBuffer: async () => (await bytes()).buffer,
  });
}

export class ChildProcess {
  readonly pid: number;
  readonly status: Promise<object>;
  readonly #child: Child;
  readonly #pipes: (Descriptor | undefined)[];
  readonly #streams: Loose[] = [];

  constructor(child: Child, signal?: AbortSignal) {
    this.#child = child;
    this.#pipes = child.pipes.map((fd) => new Descriptor(fd!));
    this.pid = child.pid;
    this.status = child.ended.then(statusOf);
    signal?.addEventListener("abort", () => child.isRunning && this.kill(), { once: true });
  }

  get stdin(): WritableStream<Uint8Array> {
    return this.#streams[0] ??= writableOf(this.#pipes[0] ?? notPiped("stdin"));
  }

  get stdout(): ReadableStream<Bytes> {
    return this.#streams[1] ??= withReaders(readableOf(this.#pipes[1] ?? notPiped("stdout")));
  }

  get stderr(): ReadableStream<Bytes> {
    return this.#streams[2] ??= withReaders(readableOf(this.#pipes[2] ?? notPiped("stderr")));
  }

  async output(): Promise<object> {
    const [stdout, stderr] = await Promise.all([1, 2].map((index) => {
      const pipe = this.#pipes[index];
      return pipe &&
        collect(this.#streams[index] ?? pipe.pieces()).finally(() => pipe.closeIfOpen());
    }));
    return outputOf(await this.status, stdout, stderr);
  }

  kill(signal: string | number = "SIGTERM"): void {
    if (!this.#child.isRunning) throw new TypeError("Child process has already terminated");
    kill(this.pid, signalOf(signal));
  }

  ref(): void {
    this.#child.referenced = true;
  }

  unref(): void {
    this.#child.referenced = false;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    if (this.#child.isRunning) this.kill();
    await this.status;
  }
}

export class Command {
  readonly #command: string;
  readonly #options: Options;

  constructor(command: string | URL, options: Options = {}) {
    this.#command = toPath(command);
    this.#options = options;
  }

  spawn(): ChildProcess {
    return this.#spawn(["inherit", "inherit", "inherit"]);
  }

  output(): Promise<object> {
    return this.#spawn(this.#collecting("output")).output();
  }

  outputSync(): object {
    const finished = this.#start(this.#collecting("outputSync"), runToEnd);
    return outputOf(statusOf(finished), finished.output[1], finished.output[2]);
  }

  #collecting(method: string): Stdio[] {
    if (this.#options.stdin !== "piped") return ["null", "piped", "piped"];
    throw new TypeError(
      `Piped stdin is not supported for this function: use spawn() in place of ${method}()`,
    );
  }

  #spawn(defaults: Stdio[]): ChildProcess {
    return new ChildProcess(
      this.#start(defaults, (launch) => new Child(launch)),
      this.#options.signal,
    );
  }

  #start<Result>(defaults: Stdio[], start: (launch: Launch) => Result): Result {
    const options = this.#options;
    if ((options.uid ?? options.gid) !== undefined) throw absence("uid or gid for a child");
    const stdio = STREAMS.map((name, index): Plumbing => {
      const choice = options[name] ?? defaults[index];
      return choice === "inherit" ? index : choice === "piped" ? "pipe" : "null";
    });
    try {
      return start({
        command: this.#command,
        args: options.args?.map(String) ?? [],
        stdio,
        env: { ...!options.clearEnv && env, ...options.env },
        cwd: options.cwd && toPath(options.cwd),
        detached: options.detached,
      });
    } catch (failure) {
      if (!(failure instanceof Failure)) throw failure;
      const message = `Failed to spawn '${this.#command}': ${failure.message}`;
      throw Object.assign(
        new ((denoError(failure) as Error).constructor as ErrorConstructor)(message),
        { code: failure.name },
      );
    }
  }
}
