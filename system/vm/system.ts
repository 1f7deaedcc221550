// The system of `sos vm`: one guest, which has the console to itself, and no processes.

import type { GuestDescription, SystemDescription } from "../description.ts";
import { consoleServer } from "../servers/console.ts";
import { timerServer } from "../servers/timer.ts";
import { monitorOf } from "./monitor.ts";

/** A mistake in `guest` is reported under the name of the command's option. */
export function guestAlone(guest: Omit<GuestDescription, "name" | "console">): SystemDescription {
  return {
    servers: [
      { ...timerServer, calls: [] },
      { ...consoleServer, calls: ["timer"] },
      monitorOf({ ...guest, name: "linux", console: "exclusive" }, (field) => `--${field}`),
    ],
    programs: {},
  };
}
