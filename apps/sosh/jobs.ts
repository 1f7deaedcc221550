// The shell's children, a job to a pipeline: waiting for them, and telling how they ended.

import { Failure, STDERR, write } from "libsos";
import type { Termios } from "../../libsos/linux/termios.ts";
import { report, Status, unlessFailed } from "./builtin.ts";
import { Signal, signalName } from "libsos/linux/signals.ts";
import { manager } from "./system.ts";
import type { Terminal } from "./terminal.ts";

export interface Member {
  pid: number;
  state: "running" | "stopped" | "ended";
  status: number;
  signal: number;
}

export class Job {
  readonly members: Member[] = [];
  /** The terminal's modes when it stopped. */
  modes: Termios | undefined;

  constructor(readonly source: string) {}

  /** Also its process group, at a terminal or in the background. 0 until it has a member. */
  get leader(): number {
    return this.members[0]?.pid ?? 0;
  }

  get state(): Member["state"] {
    const any = (state: string) => this.members.some((member) => member.state === state);
    return any("running") ? "running" : any("stopped") ? "stopped" : "ended";
  }

  describe(): string {
    const { pid, status, signal } = this.members.at(-1)!;
    const ending = signal ? `killed by ${signalName(signal)}` : status ? `exit ${status}` : "done";
    return `[${pid}] ${this.state === "ended" ? ending : this.state}: ${this.source}`;
  }
}

/** How many statuses of ended processes are kept for a later `wait`. */
const STATUSES_KEPT = 4096;
/** Deaths that need no word from the shell: the user's own doing, or routine in a pipeline. */
const QUIET_SIGNALS: number[] = [0, Signal.SIGINT, Signal.SIGPIPE];

export class Jobs {
  /** In the background or stopped, the oldest first. */
  readonly background = new Set<Job>();
  #living = new Map<number, { job: Job; member: Member }>();
  #statuses = new Map<number, number>();
  #news = new Set<Job>();

  constructor(private readonly terminal: Terminal | undefined) {}

  add(job: Job, pid: number): void {
    const member: Member = { pid, state: "running", status: 0, signal: 0 };
    job.members.push(member);
    this.#living.set(pid, { job, member });
    this.#statuses.delete(pid);
  }

  jobOf(pid: number): Job | undefined {
    return this.#living.get(pid)?.job;
  }

  /** Waits until `job`, which has the terminal, ends or stops, and gives its status. */
  finish(job: Job): number {
    this.background.delete(job);
    // A Ctrl-C that came while the job was being started was meant for the job.
    if (this.terminal?.takeInterrupt()) {
      unlessFailed(() => manager.kill({ pid: -job.leader, signal: Signal.SIGINT }));
    }
    while (job.state === "running") this.#collect({ pid: -1 });
    this.#news.delete(job);
    const last = job.members.at(-1);
    const interrupted = job.members.some(({ signal }) => signal === Signal.SIGINT);
    const stopped = job.state === "stopped";
    if (stopped) this.background.add(job);
    if (this.terminal) {
      job.modes = this.terminal.reclaim(job.members.every(({ signal }) => signal === 0));
      if (interrupted || stopped) write(STDERR, "\n");
      if (last && !QUIET_SIGNALS.includes(last.signal)) report(STDERR, job.describe());
    }
    return last?.status ?? 0;
  }

  resume(job: Job): void {
    for (const member of job.members) {
      if (member.state === "ended") continue;
      Object.assign(member, { state: "running", signal: 0 });
      if (!this.terminal) manager.kill({ pid: member.pid, signal: Signal.SIGCONT });
    }
    if (this.terminal) manager.kill({ pid: -job.leader, signal: Signal.SIGCONT });
  }

  /** The status of process `pid` once it has ended or stopped. Ctrl-C throws EINTR. */
  waitFor(pid: number): number {
    return this.#statuses.get(pid) ?? this.#collect({ pid, interruptible: true }).status;
  }

  /** Waits until nothing runs in the background. Ctrl-C throws EINTR. */
  waitForAll(): void {
    for (const job of this.background) {
      while (job.state === "running") this.#collect({ pid: -1, interruptible: true });
    }
  }

  /** Takes note of what has ended meanwhile, and at a terminal says so. */
  reap(): void {
    while (
      this.#living.size > 0 && unlessFailed(() => this.#collect({ pid: -1, poll: true }))?.pid
    ) {
      // Each call notes one child.
    }
    if (this.terminal) this.#news.forEach((job) => report(STDERR, job.describe()));
    this.#news.clear();
  }

  #collect(request: { pid: number; poll?: boolean; interruptible?: boolean }) {
    const { terminal } = this;
    const wait = () => manager.wait({ ...request, stops: terminal !== undefined });
    const event = terminal && request.interruptible ? terminal.interruptibly(wait) : wait();
    const known = this.#living.get(event.pid);
    if (!known) return event;
    const { job, member } = known;
    member.state = event.stopped ? "stopped" : "ended";
    member.signal = event.signal;
    member.status = event.stopped ? Status.signal + event.signal : event.status;
    if (job.state !== "running") this.#news.add(job);
    if (event.stopped) return event;
    if (job.state === "ended") this.background.delete(job);
    this.#living.delete(event.pid);
    this.#statuses.set(event.pid, event.status);
    if (this.#statuses.size > STATUSES_KEPT) {
      this.#statuses.delete(this.#statuses.keys().next().value!);
    }
    return event;
  }
}

export function isInterruption(error: unknown): boolean {
  return error instanceof Failure && error.name === "EINTR";
}
