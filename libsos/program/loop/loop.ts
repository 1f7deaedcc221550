// The event loop of programs and servers alike.
//
// It goes round Node's phases: the timers that are due, one delivery from the kernel, the
// operations that have completed, the immediates. A turn runs one task and then the `nextTick`
// queue, and the worker runs the microtasks between two turns.
//
// The thread blocks in one place, a `receive`. Whatever else it waits for (a timer, descriptors,
// an answer) is a call that a courier makes, whose answer that `receive` delivers.

import { callsInFlight } from "../../ipc/async_client.ts";
import { port } from "../../worker/port.ts";
import { Timers } from "../timers.ts";
import { alarmIsSet, setAlarm, sleepFor } from "./alarm.ts";
import { hooks, type Task } from "./hooks.ts";

/** Takes one delivery from the kernel. If there is none, it blocks only when told to `wait`. */
type Receiver = (wait: boolean) => void;

/** Tasks that run in batches, so that one queued during a batch waits for the next round. */
class Phase {
  #queued: Task[] = [];
  #batch: Task[] = [];

  get isEmpty(): boolean {
    return this.#queued.length === 0;
  }

  add(task: Task): void {
    start();
    this.#queued.push(hooks.bind(task));
  }

  beginBatch(): void {
    if (this.isEmpty) return;
    this.#batch = this.#queued.reverse();
    this.#queued = [];
  }

  next(): Task | undefined {
    return this.#batch.pop();
  }
}

/** The machine's time in milliseconds. */
export const now = (): number => port.now() / 1e6;

/** A timer keeps the loop going only through a `hold`. */
export const timers: Timers = new Timers(now);

const ticks = new Phase();
const completions = new Phase();
const immediates = new Phase();
let phase: "timers" | "completions" | "immediates" = "immediates";
/** Timers that become due after this wait for the next round. */
let roundBegan = 0;
let holds = 0;
let backgroundCalls = 0;
let receiver: Receiver | undefined;
let serving = false;
let started = false;

/** Runs `task` as soon as the present one has returned. */
export const nextTick = (task: Task): void => ticks.add(task);

/** Runs `task` in a turn of its own, as the result of an operation. */
export const soon = (task: Task): void => completions.add(task);

/** Runs `task` at the end of this round. */
export const immediately = (task: Task): void => immediates.add(task);

/** While it is taken, a program does not end. */
export class Hold {
  #taken = false;

  get taken(): boolean {
    return this.#taken;
  }

  set taken(taken: boolean) {
    start();
    holds += Number(taken) - Number(this.#taken);
    this.#taken = taken;
  }
}

/** A call in flight keeps a program from ending, unless it is passed here. */
export function inBackground(call: Promise<unknown>): void {
  backgroundCalls++;
  const settled = (): void => void backgroundCalls--;
  call.then(settled, settled);
}

/** The calls in flight that somebody waits for. */
export function foregroundCalls(): number {
  return callsInFlight() - backgroundCalls - Number(alarmIsSet());
}

export function hasWork(): boolean {
  return serving || holds > 0 || foregroundCalls() > 0 || !ticks.isEmpty || hasReadyTasks();
}

/** With `forever` there is always something to wait for, as in a server. */
export function receiveWith(next: Receiver, { forever = false } = {}): void {
  receiver = next;
  serving = forever;
  started = false;
  start();
}

function start(): void {
  if (!started) port.loop(turn);
  started = true;
}

function hasReadyTasks(): boolean {
  return !completions.isEmpty || !immediates.isEmpty;
}

function run(task: Task): void {
  if (hooks.thrown === undefined) return task();
  try {
    task();
  } catch (error) {
    if (!hooks.thrown(error)) throw error;
  }
}

function runTicks(): void {
  while (!ticks.isEmpty) {
    ticks.beginBatch();
    for (let task = ticks.next(); task !== undefined; task = ticks.next()) run(task);
  }
}

const runNextTimer = (): void => timers.runNext();

/** The next task of this round, or undefined when it is time to look at the kernel. */
function nextTask(): Task | undefined {
  if (phase === "completions") {
    const task = completions.next();
    if (task !== undefined) return task;
    phase = "immediates";
    immediates.beginBatch();
  }
  if (phase === "immediates") {
    const task = immediates.next();
    if (task !== undefined) return task;
    phase = "timers";
    if (timers.due !== undefined) roundBegan = now();
  }
  const { due } = timers;
  return due !== undefined && due <= roundBegan && hasWork() ? runNextTimer : undefined;
}

/** Takes one delivery, and waits for it if nothing else is ready. */
function poll(): void {
  const { due } = timers;
  const wait = !hasReadyTasks() && (due === undefined || due > now());
  if (receiver === undefined || !(serving || callsInFlight() > 0)) {
    if (wait) due === undefined ? hooks.idle() : sleepFor(due - now());
    return;
  }
  if (wait && due !== undefined) setAlarm(now(), due);
  receiver(wait);
}

function turn(): void {
  if (!ticks.isEmpty) return runTicks();
  const task = nextTask();
  if (task !== undefined) run(task);
  else if (!hasWork()) hooks.idle();
  else {
    poll();
    phase = "completions";
    completions.beginBatch();
  }
  runTicks();
}
