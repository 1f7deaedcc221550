// The Linux calls: a thin face over the manager's logic.

import type { Manager } from "../../manager.ts";
import type { LinuxHandlers } from "./calls.ts";
import { cloneCalls } from "./clone.ts";
import { futexCalls } from "./futex.ts";
import { identityCalls } from "./identity.ts";
import { lifecycleCalls } from "./lifecycle.ts";
import { resourceCalls } from "./resources.ts";
import { schedulingCalls } from "./scheduling.ts";
import { signalCalls } from "./signals.ts";
import { systemCalls } from "./system.ts";
import { timerCalls } from "./timers.ts";
import { waitCalls } from "./wait.ts";

export function linuxHandlers(manager: Manager): LinuxHandlers {
  return {
    ...cloneCalls(manager),
    ...lifecycleCalls(manager),
    ...waitCalls(manager),
    ...futexCalls(manager),
    ...signalCalls(manager),
    ...timerCalls(manager),
    ...identityCalls(manager),
    ...resourceCalls(manager),
    ...schedulingCalls(manager),
    ...systemCalls(manager),
  };
}
