// A faulty replacement for the timer server: its sleeps end at once.

import { handle, serve, Timer } from "libsos";

serve([handle(Timer, { now: () => ({ nanoseconds: 0 }), sleep() {}, sleepUntil() {} })]);
