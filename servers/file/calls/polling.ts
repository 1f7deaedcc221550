// The Linux calls that wait for any of several files. The process manager has already applied their
// signal masks. A call's deadline is its progress, so a restart does not lengthen the wait.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { getTime, Open, Poll, setTime, viewOf } from "../../../libsos/linux/file.ts";
import { MAX_DESCRIPTOR_LIMIT } from "../../../libsos/protocol/file.ts";
import { type Call, type LinuxCalls, Restart } from "./call.ts";
import { durationOf, MILLISECOND, NEVER, timeOf } from "../clock.ts";
import { type EpollEvent, EpollFile } from "../events/epoll.ts";
import { type OpenFile, READABLE, WRITABLE } from "../open/open_file.ts";
import { asFailure, Condition, type Listener, unsubscribeAll } from "../waiting.ts";
import { installAnonymous } from "./events.ts";
import { requireOnly } from "./paths.ts";

const PollAt = { fd: 0, events: 4, returned: 6, bytes: 8 } as const;
const EventAt = { events: 0, low: 8, high: 12, bytes: 16 } as const;
const Control = { add: 1, delete: 2, modify: 3 } as const;
const TIMESPEC_BYTES = 16;
const ALWAYS_REPORTED = Poll.error | Poll.hangUp;
/** What makes a descriptor count in each of `select`'s three sets. */
const SET_EVENTS = [READABLE | ALWAYS_REPORTED, WRITABLE | Poll.error, Poll.priority];

interface Watch {
  file: OpenFile;
  events: number;
  found: number;
}

/** Calls `look` until it finds something or `duration` is over, and returns what it last found. */
export async function waitFor(
  call: Call,
  watches: Pick<Watch, "file" | "events">[],
  duration: number,
  interruption: number,
  look: () => Promise<number>,
): Promise<number> {
  const { clock } = call.state;
  let found = await look();
  if (found > 0 || duration === 0) return found;
  const deadline = duration === NEVER ? NEVER : call.progress ||= clock.after(duration);
  while (found === 0 && clock.now() < deadline) {
    // Looking may itself wait, for another server, so listening starts before it.
    const news = new Condition();
    let failure: Failure | undefined;
    const listener: Listener = (cause) => {
      failure ??= cause;
      news.notify();
    };
    const stop = unsubscribeAll(
      watches.map(({ file, events }) => file.subscribe(listener, events, call.client.id)),
    );
    try {
      found = await look();
      if (found > 0) break;
      if (news.generation === 0) await call.wait(clock.orUntil(news, deadline), interruption);
      if (failure) throw failure;
    } finally {
      stop();
    }
    found = await look();
  }
  return found;
}

async function readTimeout(call: Call, address: number): Promise<number> {
  if (address === 0) return NEVER;
  return durationOf(getTime(await call.readView(address, TIMESPEC_BYTES), 0));
}

/** Polls `watches`, and leaves the time that was not used at `timeout`. */
async function pollAll(call: Call, watches: Watch[], timeout: number, duration: number) {
  const look = async (): Promise<number> => {
    let ready = 0;
    for (const watch of watches) {
      const polled = watch.file.poll(watch.events, call.client.id);
      watch.found = (typeof polled === "number" ? polled : await polled) & watch.events;
      if (watch.found !== 0) ready++;
    }
    return ready;
  };
  try {
    await waitFor(call, watches, duration, Restart.ifUnhandled, look);
  } finally {
    if (call.progress !== 0) {
      const left = timeOf(Math.max(0, call.progress - call.state.clock.now()));
      await call.store(timeout, TIMESPEC_BYTES, (view) => setTime(view, 0, left)).catch(asFailure);
    }
  }
}

export function epollOf(call: Call, fd: number): EpollFile {
  const file = call.file(fd);
  if (file instanceof EpollFile) return file;
  throw new Failure(Errno.EINVAL);
}

async function epollWait(
  call: Call,
  { epfd, events: address, maxevents }: { epfd: number; events: number; maxevents: number },
  duration: number,
): Promise<number> {
  if (maxevents <= 0) throw new Failure(Errno.EINVAL);
  const file = epollOf(call, epfd);
  return await waitFor(call, [{ file, events: READABLE }], duration, Errno.EINTR, async () => {
    const ready = await file.scan(maxevents, call.client.id);
    if (ready.length === 0) return 0;
    await call.store(address, ready.length * EventAt.bytes, (view) => {
      ready.forEach(({ events, interest: { event: [, low, high] } }, index) => {
        view.setInt32(index * EventAt.bytes + EventAt.events, events, true);
        view.setInt32(index * EventAt.bytes + EventAt.low, low, true);
        view.setInt32(index * EventAt.bytes + EventAt.high, high, true);
      });
    });
    file.reported(ready);
    return ready.length;
  });
}

export const pollCalls = {
  async ppoll({ fds, count, timeout }, call) {
    const duration = await readTimeout(call, timeout);
    if (count > call.client.settings.descriptorLimit) throw new Failure(Errno.EINVAL);
    const list = await call.caller.read(fds, count * PollAt.bytes);
    const view = viewOf(list);
    const watches: (Watch & { at: number })[] = [];
    let invalid = 0;
    for (let at = 0; at < list.length; at += PollAt.bytes) {
      const fd = view.getInt32(at + PollAt.fd, true);
      const file = call.client.descriptors.get(fd)?.file;
      const usable = file && !(file.flags & Open.path);
      view.setUint16(at + PollAt.returned, fd < 0 || usable ? 0 : Poll.invalid, true);
      const events = view.getUint16(at + PollAt.events, true) | ALWAYS_REPORTED;
      if (usable) watches.push({ at, file: call.hold(file), events, found: 0 });
      else if (fd >= 0) invalid++;
    }
    await pollAll(call, watches, timeout, invalid > 0 ? 0 : duration);
    for (const { at, found } of watches) view.setUint16(at + PollAt.returned, found, true);
    await call.caller.write(fds, list);
    return invalid + watches.filter(({ found }) => found !== 0).length;
  },

  async pselect6({ count, readfds, writefds, exceptfds, timeout }, call) {
    const duration = await readTimeout(call, timeout);
    if (count < 0) throw new Failure(Errno.EINVAL);
    // Linux looks no further than its table of descriptors, which callers rely on.
    const highest = Math.max(0, ...call.client.descriptors.keys());
    const limit = Math.min(
      count,
      Math.max(64, 2 ** (32 - Math.clz32(highest))),
      MAX_DESCRIPTOR_LIMIT,
    );
    const sets: [address: number, bits: Uint8Array][] = [];
    const watches: (Watch & { fd: number; bits: Uint8Array })[] = [];
    for (const [index, address] of [readfds, writefds, exceptfds].entries()) {
      if (address === 0) continue;
      const bits = await call.caller.read(address, Math.ceil(limit / 64) * 8);
      for (let fd = 0; fd < limit; fd++) {
        if (!(bits[fd >> 3]! >> (fd & 7) & 1)) continue;
        watches.push({ fd, bits, file: call.file(fd), events: SET_EVENTS[index]!, found: 0 });
      }
      sets.push([address, bits.fill(0)]);
    }
    await pollAll(call, watches, timeout, duration);
    const ready = watches.filter(({ found }) => found !== 0);
    for (const { fd, bits } of ready) bits[fd >> 3]! |= 1 << (fd & 7);
    for (const [address, bits] of sets) await call.caller.write(address, bits);
    return ready.length;
  },

  epoll_create1({ flags }, call) {
    requireOnly(flags, Open.closeOnExec);
    return installAnonymous(call, "eventpoll", flags, EpollFile);
  },

  async epoll_ctl({ epfd, operation, fd, event: address }, call) {
    const event: EpollEvent = [0, 0, 0];
    if (operation !== Control.delete) {
      const view = await call.readView(address, EventAt.bytes);
      [EventAt.events, EventAt.low, EventAt.high]
        .forEach((at, index) => event[index] = view.getInt32(at, true));
    }
    const [instance, file] = [call.file(epfd), call.file(fd)];
    if (!file.pollable) throw new Failure(Errno.EPERM);
    const epoll = epollOf(call, epfd);
    if (file === instance) throw new Failure(Errno.EINVAL);
    if (operation === Control.add) epoll.add(fd, file, event);
    else if (operation === Control.delete) epoll.remove(fd, file);
    else if (operation === Control.modify) epoll.modify(fd, file, event);
    else throw new Failure(Errno.EINVAL);
    return 0;
  },

  epoll_pwait: (request, call) =>
    epollWait(call, request, request.timeout < 0 ? NEVER : request.timeout * MILLISECOND),
  epoll_pwait2: async (request, call) =>
    epollWait(call, request, await readTimeout(call, request.timeout)),
} satisfies LinuxCalls;
