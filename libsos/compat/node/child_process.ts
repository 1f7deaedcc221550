// node:child_process. A child is a process of the machine, within this program's budget.

import { nextTick } from "../../program/loop/loop.ts";
import { setTimeout } from "../../program/loop/timeouts.ts";
import { kill } from "../../program/processes.ts";
import { concatenate } from "../bytes.ts";
import { absent, coded, type Loose } from "../support.ts";
import { Child } from "../system/children.ts";
import { Descriptor } from "../system/descriptor.ts";
import { fromBytes, toBytes } from "./buffer/buffer.ts";
import { PROMISIFIED } from "./callbacks.ts";
import {
  DEFAULT_MAX_BUFFER,
  launchOf,
  type Request,
  requestOf,
  shellRequestOf,
  startError,
  statusOf,
} from "./child_process/options.ts";
import { EventEmitter } from "./emitter.ts";
import { onAbort } from "./errors.ts";
import { signalOf } from "./signals.ts";
import { Stream } from "./stream.ts";
import { PipeReader, PipeWriter } from "./stream/pipes.ts";

export { execFileSync, execSync, spawnSync } from "./child_process/blocking.ts";

export const fork = absent(
  "child_process.fork",
  "use spawn(process.execPath, [module]), and its streams",
);

export class ChildProcess extends EventEmitter {
  readonly pid: number | undefined;
  readonly stdio: Loose[];
  readonly spawnfile: string;
  readonly spawnargs: string[];
  readonly connected = false;
  stdin: Loose;
  stdout: Loose;
  stderr: Loose;
  exitCode: number | null = null;
  signalCode: string | null = null;
  killed = false;
  readonly #child: Child | undefined;

  constructor(request: Request) {
    super();
    const launch = launchOf(request);
    this.spawnfile = launch.command;
    this.spawnargs = [launch.name ?? launch.command, ...launch.args];
    try {
      this.#child = new Child(launch);
      this.pid = this.#child.pid;
      nextTick(() => this.emit("spawn"));
      this.#supervise(this.#child, request.options);
    } catch (failure) {
      const error = startError(failure, "spawn", launch);
      nextTick(() => {
        this.exitCode = error.errno;
        this.emit("error", error);
        for (const stream of this.stdio) stream?.end();
        this.#closeWhenDrained();
      });
    }
    this.stdio = launch.stdio.map((plumbing, index) => {
      const fd = this.#child?.pipes[index];
      if (plumbing !== "pipe") return null;
      if (fd === undefined) return new Stream.PassThrough();
      return new (index === 0 ? PipeWriter : PipeReader)(new Descriptor(fd));
    });
    [this.stdin, this.stdout, this.stderr] = this.stdio;
  }

  kill(signal: unknown = "SIGTERM"): boolean {
    const number = signalOf(signal);
    if (!this.#child?.isRunning) return false;
    kill(this.#child.pid, number);
    return this.killed = true;
  }

  ref(): void {
    if (this.#child) this.#child.referenced = true;
  }

  unref(): void {
    if (this.#child) this.#child.referenced = false;
  }

  [Symbol.dispose](): void {
    this.kill();
  }

  #supervise(child: Child, { timeout, killSignal, signal }: Loose): void {
    const timer = timeout > 0 ? setTimeout(() => this.kill(killSignal), timeout) : undefined;
    const stopListening = onAbort(
      signal,
      (error) => nextTick(() => this.kill(killSignal) && this.emit("error", error)),
    );
    child.ended.then((ending) =>
      nextTick(() => {
        timer?.close();
        stopListening();
        [this.exitCode, this.signalCode] = statusOf(ending);
        this.stdin?.destroy();
        this.emit("exit", this.exitCode, this.signalCode);
        this.#closeWhenDrained();
      })
    );
  }

  #closeWhenDrained(): void {
    const open = this.stdio.slice(1).filter((stream) => stream && !stream.closed);
    const closings = open.map((stream) => new Promise((resolve) => stream.once("close", resolve)));
    // Output that nobody reads must not hold up the end.
    for (const stream of open) if (stream.readableFlowing === null) stream.resume();
    Promise.all(closings).then(() =>
      nextTick(() => this.emit("close", this.exitCode, this.signalCode))
    );
  }
}

export function spawn(file: string, ...rest: unknown[]): ChildProcess {
  return new ChildProcess(requestOf(file, rest));
}

/** Starts a child, and gives its output to the request's callback. */
function collecting(request: Request): ChildProcess {
  const { encoding = "utf8", maxBuffer = DEFAULT_MAX_BUFFER, killSignal } = request.options;
  const child = new ChildProcess({ ...request, options: { ...request.options, stdio: "pipe" } });
  let failure: Error | undefined;

  const outputs = (["stdout", "stderr"] as const).map((name) => {
    const pieces: Uint8Array[] = [];
    let room = maxBuffer;
    if (encoding && encoding !== "buffer") child[name].setEncoding(encoding);
    child[name].on("data", (data: unknown) => {
      const bytes = toBytes(data, encoding);
      pieces.push(bytes.subarray(0, Math.max(room, 0)));
      if ((room -= bytes.length) >= 0) return;
      failure ??= coded(
        new RangeError(`${name} maxBuffer length exceeded`),
        "ERR_CHILD_PROCESS_STDIO_MAXBUFFER",
      );
      child[name].destroy();
      child.kill(killSignal);
    });
    return pieces;
  });

  child.on("error", (error) => failure ??= error);
  child.on("close", (code, signal) => {
    const [stdout, stderr] = outputs.map((pieces) => fromBytes(concatenate(pieces), encoding));
    const cmd = [request.file, ...request.args].join(" ");
    if (code !== 0) {
      failure ??= Object.assign(new Error(`Command failed: ${cmd}\n${stderr}`), {
        code,
        killed: child.killed,
        signal,
      });
    }
    request.callback?.(failure ? Object.assign(failure, { cmd }) : null, stdout, stderr);
  });
  return child;
}

function collector(
  toRequest: typeof requestOf,
): (file: string, ...rest: unknown[]) => ChildProcess {
  function promised(file: string, ...rest: unknown[]): Promise<unknown> {
    const { promise, resolve, reject } = Promise.withResolvers();
    const callback: Request["callback"] = (error, stdout, stderr) =>
      error ? reject(Object.assign(error, { stdout, stderr })) : resolve({ stdout, stderr });
    return Object.assign(promise, { child: collecting({ ...toRequest(file, rest), callback }) });
  }
  const start = (file: string, ...rest: unknown[]): ChildProcess =>
    collecting(toRequest(file, rest));
  return Object.assign(start, { [PROMISIFIED]: promised });
}

export const exec = collector(shellRequestOf);
export const execFile = collector(requestOf);
