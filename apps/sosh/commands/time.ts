// Commands that read the clock and sleep.

import { sleep, uptime } from "libsos";
import { type Builtin, type Builtins, report, UsageError } from "../builtin.ts";
import { formatDuration, parseDuration, type TimeUnit } from "../text.ts";

function sleeper(unit: TimeUnit, units: string): Builtin {
  return {
    usage: units.toUpperCase(),
    summary: `sleep for that many ${units}`,
    operands: [1, 1],
    slow: true,
    run({ operands: [text] }) {
      const nanoseconds = parseDuration(text!, unit);
      if (nanoseconds === undefined) {
        throw new UsageError(`'${text}' is not a time of up to 100 days, such as 2, 0.5 or 20ms`);
      }
      sleep(nanoseconds / 1e6);
    },
  };
}

export const timeCommands: Builtins = {
  sleep: sleeper("s", "seconds"),
  msleep: sleeper("ms", "milliseconds"),
  time: {
    usage: "[COMMAND...]",
    summary: "seconds since boot, or time a command",
    operands: [0, Infinity],
    run(invocation) {
      const { operands, shell, descriptors } = invocation;
      const start = uptime();
      if (operands.length === 0) {
        return invocation.print(`${Math.floor(start / 1e6)} seconds since boot\n`);
      }
      const status = shell.runCommand(operands, descriptors);
      report(descriptors[2], `${formatDuration((uptime() - start) * 1000)} elapsed`);
      return status;
    },
  },
  mtime: {
    usage: "",
    summary: "microseconds since boot",
    operands: [0, 0],
    run: (invocation) => invocation.print(`${uptime()} microseconds since boot\n`),
  },
};
