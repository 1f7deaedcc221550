// The Linux calls that make and set event, signal and timer files.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { getTime, Open, setTime } from "../../../libsos/linux/file.ts";
import type { Call, LinuxCalls } from "./call.ts";
import { durationOf, NEVER, timeOf } from "../clock.ts";
import { EventFile, TimerFile } from "../events/counters.ts";
import type { OpenFile, Opening } from "../open/open_file.ts";
import { SignalFile } from "../events/signals.ts";
import { requireOnly } from "./paths.ts";

const CREATION_FLAGS = Open.closeOnExec | Open.nonBlocking;
const EFD_SEMAPHORE = 1;
const NEW_FILE = -1;
const SIGSET_BYTES = 8;
const ClockId = { realtime: 0, monotonic: 1, bootTime: 7 } as const;
const TimerFlag = { absolute: 1, cancelOnSet: 2 } as const;
/** `struct itimerspec`. */
const SettingAt = { interval: 0, value: 16, bytes: 32 } as const;

/** Gives a descriptor to a new file of a kind that /proc calls `name`. */
export function installAnonymous<Details extends unknown[]>(
  { client, state: { openFiles } }: Call,
  name: string,
  flags: number,
  Kind: new (opening: Opening, ...details: Details) => OpenFile,
  ...details: Details
): number {
  openFiles.requireRoom(client);
  const entry = openFiles.anonymous(`anon_inode:[${name}]`, 0);
  const status = Open.readWrite | flags & Open.nonBlocking;
  return client.install(openFiles.add(Kind, entry, status, ...details), flags);
}

function timerOf(call: Call, fd: number): TimerFile {
  const file = call.file(fd);
  if (file instanceof TimerFile) return file;
  throw new Failure(Errno.EINVAL);
}

function storeSetting(call: Call, timer: TimerFile, address: number): Promise<number> {
  return call.store(address, SettingAt.bytes, (view) => {
    setTime(view, SettingAt.interval, timeOf(timer.interval));
    setTime(view, SettingAt.value, timeOf(timer.remaining));
  });
}

export const eventCalls = {
  eventfd2({ initial, flags }, call) {
    requireOnly(flags, CREATION_FLAGS | EFD_SEMAPHORE);
    const semaphore = (flags & EFD_SEMAPHORE) !== 0;
    return installAnonymous(call, "eventfd", flags, EventFile, [`${initial}`, semaphore]);
  },

  async signalfd4({ fd, sigmask, sigsetsize, flags }, call) {
    if (sigsetsize !== SIGSET_BYTES) throw new Failure(Errno.EINVAL);
    const signals = [...await call.caller.read(sigmask, SIGSET_BYTES)];
    requireOnly(flags, CREATION_FLAGS);
    if (fd === NEW_FILE) return installAnonymous(call, "signalfd", flags, SignalFile, signals);
    const file = call.file(fd);
    if (!(file instanceof SignalFile)) throw new Failure(Errno.EINVAL);
    file.watch(signals);
    return fd;
  },

  timerfd_create({ clock, flags }, call) {
    requireOnly(flags, CREATION_FLAGS);
    if (!Object.values<number>(ClockId).includes(clock)) throw new Failure(Errno.EINVAL);
    const details = { wall: clock === ClockId.realtime, deadline: NEVER, interval: 0 };
    return installAnonymous(call, "timerfd", flags, TimerFile, details);
  },

  async timerfd_settime({ fd, flags, value, oldValue }, call) {
    const view = await call.readView(value, SettingAt.bytes);
    requireOnly(flags, TimerFlag.absolute | TimerFlag.cancelOnSet);
    const time = getTime(view, SettingAt.value);
    const [interval, duration] = [durationOf(getTime(view, SettingAt.interval)), durationOf(time)];
    const timer = timerOf(call, fd);
    if (oldValue !== 0) await storeSetting(call, timer, oldValue);
    const { clock } = call.state;
    const absolute = timer.wall ? durationOf(time, clock.boot) : duration;
    const deadline = flags & TimerFlag.absolute ? absolute : clock.after(duration);
    timer.set({ deadline: duration === 0 ? NEVER : deadline, interval });
    return 0;
  },

  timerfd_gettime: ({ fd, value }, call) => storeSetting(call, timerOf(call, fd), value),
} satisfies LinuxCalls;
