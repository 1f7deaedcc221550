// Waiting until descriptors can be read or written, without blocking the event loop.
//
// One `ppoll` is in flight for all of them, and is made again whenever the list changes. Pipes,
// terminals, signals and children are waited for in this way, and sockets can be.

import { SYSTEM_CALLS } from "../../abi/buffer.ts";
import { Errno, Failure } from "../../abi/errno.ts";
import { connectAsync, type PendingCall } from "../../ipc/async_client.ts";
import { setTime, viewOf } from "../../linux/file.ts";
import { linux } from "../../program/calls.ts";
import { hooks, type Task } from "../../program/loop/hooks.ts";
import { inBackground, nextTick, soon } from "../../program/loop/loop.ts";
import { FileLinux } from "../../protocol/file_linux.ts";

/** `struct pollfd`, and `struct timespec`. */
const PollAt = { descriptor: 0, events: 4, happened: 6, bytes: 8 } as const;
const TIMESPEC_BYTES = 16;

/** How a cancelled call fails. `ppoll` gives ERESTARTNOHAND, which only a C program is spared. */
const INTERRUPTED = [Errno.EINTR, 514];

export interface Interest {
  fd: number;
  /** Bits of `Poll`. */
  events: number;
}

const watches = new Map<Interest, Task>();
const asyncLinux = connectAsync(FileLinux, SYSTEM_CALLS);
let inFlight: PendingCall<unknown> | undefined;
let updatePending = false;

function requestFor(interests: readonly Interest[], timeout: Uint8Array | 0) {
  const fds = new Uint8Array(interests.length * PollAt.bytes);
  const view = viewOf(fds);
  interests.forEach(({ fd, events }, index) => {
    view.setInt32(index * PollAt.bytes + PollAt.descriptor, fd, true);
    view.setInt16(index * PollAt.bytes + PollAt.events, events, true);
  });
  return { fds, count: interests.length, timeout, sigmask: 0, sigsetsize: 0 };
}

function readyAmong<Kind>(interests: readonly Kind[], fds: Uint8Array): Kind[] {
  const view = viewOf(fds);
  return interests.filter((_, index) =>
    view.getInt16(index * PollAt.bytes + PollAt.happened) !== 0
  );
}

/** Those that are ready. It blocks the whole program for up to `milliseconds` until one is. */
export function pollNow<Kind extends Interest>(interests: Kind[], milliseconds = 0): Kind[] {
  const timeout = milliseconds === Infinity ? 0 : new Uint8Array(TIMESPEC_BYTES);
  if (timeout !== 0) {
    const nanoseconds = Math.floor(milliseconds % 1000 * 1e6);
    setTime(viewOf(timeout), 0, { seconds: Math.floor(milliseconds / 1000), nanoseconds });
  }
  const request = requestFor(interests, timeout);
  linux.ppoll(request);
  return readyAmong(interests, request.fds);
}

function wake(interest: Interest): void {
  const task = watches.get(interest);
  if (watches.delete(interest)) soon(task!);
}

function update(): void {
  updatePending = false;
  if (inFlight !== undefined) return inFlight.cancel();
  if (watches.size === 0) return;
  const interests = [...watches.keys()];
  const request = requestFor(interests, 0);
  inBackground(inFlight = asyncLinux.ppoll(request));
  inFlight.then(() => readyAmong(interests, request.fds).forEach(wake), (error) => {
    if (!(error instanceof Failure && INTERRUPTED.includes(error.code))) throw error;
  }).then(() => {
    inFlight = undefined;
    updateSoon();
  });
}

function updateSoon(): void {
  if (!updatePending) nextTick(update);
  updatePending = true;
}

/**
 * Runs `task` once, when the descriptor is ready or has an error. That alone does not keep the
 * program from ending. Returns the function that gives up the wait.
 */
export function whenReady(fd: number, events: number, task: Task): () => void {
  const interest = { fd, events };
  watches.set(interest, hooks.bind(task));
  updateSoon();
  return () => void (watches.delete(interest) && updateSoon());
}
