// Serves the Linux and SOS time calls with the timer server's handlers, on a student's driver.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { connectAsync } from "../../../libsos/ipc/async_client.ts";
import { boot, capability } from "../../../libsos/ipc/boot.ts";
import { connect } from "../../../libsos/ipc/client.ts";
import { serve } from "../../../libsos/ipc/serve.ts";
import { ProcessControl } from "../../../libsos/protocol/process.ts";
import { Timer, type TimerConfig } from "../../../libsos/protocol/timer.ts";
import type { SleepingClock } from "../../../servers/timer/alarms/alarm_clock.ts";
import { linuxCalls } from "../../../servers/timer/calls/linux.ts";
import { nativeCalls } from "../../../servers/timer/calls/native.ts";

const driver = capability("timer");
const manager = connectAsync(ProcessControl, capability("process"));

const clock: SleepingClock = {
  now: () => connect(Timer, driver).now().nanoseconds,
  sleep: (nanoseconds, caller) => clock.sleepUntil(clock.now() + nanoseconds, caller),
  async sleepUntil(time, caller) {
    const deadline = Math.min(time, Number.MAX_SAFE_INTEGER);
    const sleep = connectAsync(Timer, driver).sleepUntil({ deadline: Math.max(0, deadline) });
    caller.onCancel(sleep.cancel);
    try {
      await sleep;
      return 0;
    } catch (error) {
      if (!(error instanceof Failure) || error.code !== Errno.EINTR) throw error;
      return Math.max(0, deadline - clock.now());
    }
  },
};

serve([
  ...nativeCalls(clock),
  linuxCalls({
    clock,
    epochMillis: (boot.config as TimerConfig).epochMillis,
    cpuTime: async (thread, id) => (await manager.cpuClock({ thread, clock: id })).time,
    isPrivileged: async (thread) => (await manager.privileged({ thread })).privileged,
  }),
]);
