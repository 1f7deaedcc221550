// wait4 and waitid.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import { Signal } from "../../../../libsos/linux/signals.ts";
import { waitForChild } from "../../lifecycle/wait.ts";
import type { Manager } from "../../manager.ts";
import type { Change } from "../../records/records.ts";
import { encodeUsage } from "../../records/usage.ts";
import { type Answer, answerOnce } from "../../recovery/once.ts";
import { childInfo } from "../../signals/send.ts";
import { InfoField, infoOf } from "../../signals/signal.ts";
import { ints } from "../../support/bytes.ts";
import { invalid } from "../../support/failures.ts";
import type { Calls } from "./calls.ts";

const Option = { poll: 1, stops: 2, ends: 4, continues: 8, keep: 0x100_0000 } as const;
const ALL_OPTIONS = Object.values(Option).reduce((all: number, option) => all | option, 0);
/** __WNOTHREAD, __WALL and __WCLONE. Children of every kind are waited for alike. */
const CHILD_KINDS = 0xe000_0000;
const IdType = { all: 0, process: 1, group: 2, descriptor: 3 } as const;
const LOWEST_INT = -(2 ** 31);

export function waitStatus({ kind, value }: Change): number {
  if (kind === "exited") return value << 8;
  if (kind === "killed") return value;
  return kind === "stopped" ? (value << 8) | 0x7f : 0xffff;
}

function queryOf(options: number, allowed: number) {
  if (options & ~(allowed | CHILD_KINDS)) invalid();
  const has = (option: number): boolean => (options & option) !== 0;
  return {
    ends: has(Option.ends),
    stops: has(Option.stops),
    continues: has(Option.continues),
    poll: has(Option.poll),
    keep: has(Option.keep),
  };
}

export function waitCalls(manager: Manager): Calls<"wait4" | "waitid"> {
  return {
    wait4: ({ pid, status, options, usage }, caller) =>
      answerOnce(manager, caller, async () => {
        const query = queryOf(options, Option.poll | Option.stops | Option.continues);
        if (pid === LOWEST_INT) throw new Failure(Errno.ESRCH);
        const report = await waitForChild(manager, caller, { ...query, pid, ends: true });
        if (!report) return { outputs: [] };
        return {
          result: report.child.pid,
          outputs: [[status, ints(waitStatus(report.change))], [usage, encodeUsage(report.usage)]],
        };
      }),

    waitid: ({ type, id, info, options, usage }, caller) =>
      answerOnce(manager, caller, async () => {
        const query = queryOf(options, ALL_OPTIONS);
        if (!query.ends && !query.stops && !query.continues) invalid();
        if (type === IdType.descriptor) throw new Failure(Errno.EBADF);
        const valid = type === IdType.all || (type === IdType.process && id > 0) ||
          (type === IdType.group && id >= 0);
        if (!valid) invalid();
        const report = await waitForChild(manager, caller, {
          ...query,
          pid: type === IdType.process ? id : -1,
          group: type === IdType.group ? id || manager.processOf(caller).group : undefined,
        });
        const { bytes } = report
          ? childInfo(report.child, Signal.SIGCHLD, report.change)
          : infoOf(0, 0);
        const outputs: Answer["outputs"] = [[info, bytes.subarray(0, InfoField.status + 4)]];
        if (report) outputs.push([usage, encodeUsage(report.usage)]);
        return { outputs };
      }),
  };
}
