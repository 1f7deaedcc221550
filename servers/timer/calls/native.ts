// The timer's own protocol, and the two SOS system calls.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { handle, type Service } from "../../../libsos/ipc/handlers.ts";
import { Timer, TimerSos } from "../../../libsos/protocol/timer.ts";
import type { SleepingClock } from "../alarms/alarm_clock.ts";

const MICROSECOND = 1000;

async function whole(sleep: Promise<number>): Promise<void> {
  if (await sleep > 0) throw new Failure(Errno.EINTR);
}

export function nativeCalls(clock: SleepingClock): Service[] {
  return [
    handle(Timer, {
      now: () => ({ nanoseconds: clock.now() }),
      sleep: ({ nanoseconds }, caller) => whole(clock.sleep(nanoseconds, caller)),
      sleepUntil: ({ deadline }, caller) => whole(clock.sleepUntil(deadline, caller)),
    }),
    handle(TimerSos, {
      usleep: ({ microseconds }, caller) => {
        if (microseconds < 0) throw new Failure(Errno.EINVAL);
        return whole(clock.sleep(microseconds * MICROSECOND, caller)).then(() => ({ result: 1 }));
      },
      timestamp: () => ({ result: Math.floor(clock.now() / MICROSECOND) }),
    }),
  ];
}
