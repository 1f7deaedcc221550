// Starting child processes with pipes, and waiting for them: what `child_process` and
// `Deno.Command` have in common.

import { Errno, Failure } from "../../abi/errno.ts";
import { Open, PIPE_BUF, Poll } from "../../linux/file.ts";
import { Signal } from "../../linux/signals.ts";
import { close, pipe, read, write } from "../../program/descriptors.ts";
import { chdir, cwd, exists } from "../../program/files.ts";
import { Hold, now } from "../../program/loop/loop.ts";
import { type Ending, env, kill, spawn, tryWait, wait } from "../../program/processes.ts";
import { sleep } from "../../program/time.ts";
import { type Bytes, concatenate } from "../bytes.ts";
import { READ_BYTES } from "./descriptor.ts";
import { openFile } from "./files.ts";
import { EXEC_PATH } from "./machine.ts";
import { pollNow } from "./readiness.ts";
import { addSignalListener, ignoreSignal, removeSignalListener } from "./signals.ts";

/** A new pipe, /dev/null, or a descriptor of this program. */
export type Plumbing = "pipe" | "null" | number;

export interface Launch {
  command: string;
  args: string[];
  stdio: Plumbing[];
  env?: Record<string, string | undefined>;
  cwd?: string;
  /** Its `argv[0]`. */
  name?: string;
  /** In a process group of its own. */
  detached?: boolean;
}

export interface Started {
  pid: number;
  /** This program's end of each pipe, by the child's descriptor. */
  pipes: (number | undefined)[];
}

/** A bare name is looked for on PATH alone. The runtime's own name stands for "run this module". */
function programOf({ command, args, env: { PATH = env.PATH } = env }: Launch): [string, string[]] {
  if (command === EXEC_PATH) {
    const at = args.findIndex((word, at) => !word.startsWith("-") && !(at === 0 && word === "run"));
    const module = args[at];
    if (module === undefined) throw new Failure(Errno.EINVAL, "no module was given to run");
    return [module.includes("/") ? module : `./${module}`, args.slice(at + 1)];
  }
  if (command.includes("/")) return [command, args];
  const found = PATH?.split(":").map((folder) => `${folder || "."}/${command}`).find(exists);
  if (found === undefined || command === "") throw new Failure(Errno.ENOENT);
  return [found, args];
}

/** A child starts in its parent's directory, and nothing else runs here meanwhile. */
function inDirectory<Result>(directory: string | undefined, action: () => Result): Result {
  if (directory === undefined) return action();
  const previous = cwd();
  chdir(directory);
  try {
    return action();
  } finally {
    chdir(previous);
  }
}

export function start(launch: Launch): Started {
  const pipes: (number | undefined)[] = [];
  const childEnds: number[] = [];
  try {
    const descriptors = launch.stdio.map((plumbing, index) => {
      if (typeof plumbing === "number") return plumbing;
      if (plumbing === "null") childEnds.push(openFile("/dev/null", Open.readWrite));
      else {
        const [reading, writing] = pipe();
        pipes[index] = index === 0 ? writing : reading;
        childEnds.push(index === 0 ? reading : writing);
      }
      return childEnds.at(-1)!;
    });
    // As in Deno and Node, writing to a child that has gone is an error and not the end.
    if (pipes[0] !== undefined) ignoreSignal(Signal.SIGPIPE);
    const pid = inDirectory(launch.cwd, () => {
      const [path, args] = programOf(launch);
      const name = launch.name ?? (launch.command === EXEC_PATH ? path : launch.command);
      const group = launch.detached ? "new" : undefined;
      return spawn(path, args, { name, env: launch.env, descriptors, group });
    });
    return { pid, pipes };
  } catch (error) {
    pipes.forEach((fd) => close(fd!));
    throw error;
  } finally {
    childEnds.forEach(close);
  }
}

const running = new Map<number, (ending: Ending) => void>();

function collectEnded(): void {
  for (const [pid, settle] of running) {
    const ending = tryWait(pid);
    if (ending === undefined) continue;
    running.delete(pid);
    settle(ending);
  }
  if (running.size === 0) removeSignalListener(Signal.SIGCHLD, collectEnded);
}

/** A child that runs beside the event loop. */
export class Child {
  readonly pid: number;
  readonly pipes: Started["pipes"];
  readonly ended: Promise<Ending>;
  readonly #hold = new Hold();

  constructor(launch: Launch) {
    addSignalListener(Signal.SIGCHLD, collectEnded); // First, since it may end at once.
    ({ pid: this.pid, pipes: this.pipes } = start(launch));
    this.ended = new Promise((resolve) => running.set(this.pid, resolve));
    this.ended.then(() => this.#hold.taken = false);
    this.#hold.taken = true;
  }

  get isRunning(): boolean {
    return running.has(this.pid);
  }

  /** Whether the program waits for it before it ends. */
  set referenced(referenced: boolean) {
    this.#hold.taken = referenced && this.isRunning;
  }
}

export interface Limits {
  input?: Uint8Array;
  /** In milliseconds. */
  timeout?: number;
  /** Of the output on each pipe. */
  maxBytes?: number;
  killSignal?: number;
}

export interface Finished extends Ending {
  output: (Bytes | undefined)[];
  /** Why it was sent `killSignal`, if it was. */
  exceeded?: "timeout" | "maxBytes";
}

/** Runs a child to its end, and blocks the whole program meanwhile. */
export function runToEnd(launch: Launch, limits: Limits = {}): Finished {
  const { timeout = Infinity, maxBytes = Infinity, killSignal = Signal.SIGTERM } = limits;
  const { pid, pipes } = start(launch);
  const deadline = now() + timeout;
  const all = pipes.flatMap((fd, index) =>
    fd === undefined
      ? []
      : [{ fd, index, events: index === 0 ? Poll.out : Poll.in, pieces: [] as Bytes[], bytes: 0 }]
  );
  const open = new Set(all);
  const scratch = new Uint8Array(READ_BYTES);
  let input = limits.input ?? new Uint8Array();
  let exceeded: Finished["exceeded"];

  /** Moves one piece, and says whether there may be more. */
  function move(end: typeof all[number]): boolean {
    if (end.index === 0) {
      try {
        write(end.fd, input.subarray(0, PIPE_BUF));
      } catch (error) {
        if (error instanceof Failure && error.code === Errno.EPIPE) return false;
        throw error;
      }
      return (input = input.subarray(PIPE_BUF)).length > 0;
    }
    const count = read(end.fd, scratch);
    end.pieces.push(scratch.slice(0, count));
    if ((end.bytes += count) > maxBytes) exceeded = "maxBytes";
    return count > 0;
  }

  while (open.size > 0 && exceeded === undefined) {
    for (const end of pollNow([...open], Math.max(deadline - now(), 0))) {
      if (!move(end) && open.delete(end)) close(end.fd);
    }
    if (now() >= deadline) exceeded = "timeout";
  }
  let ending: Ending | undefined;
  while (exceeded === undefined && deadline < Infinity && !(ending = tryWait(pid))) {
    if (now() >= deadline) exceeded = "timeout";
    else sleep(1);
  }
  if (exceeded !== undefined) kill(pid, killSignal);
  for (const { fd } of open) close(fd);
  const output: Finished["output"] = [];
  for (const { index, pieces } of all) if (index > 0) output[index] = concatenate(pieces);
  return { ...ending ?? wait(pid), output, exceeded };
}
