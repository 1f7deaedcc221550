// wait4 and waitid.

import { Errno, Failure } from "../../../../libsos/abi/errno.ts";
import type { Caller } from "../../../../libsos/ipc/caller.ts";
import { Signal } from "../../../../libsos/linux/signals.ts";
import { resolvePidfd } from "../../lifecycle/pidfds.ts";
import { type Query, type Report, waitForChild } from "../../lifecycle/wait.ts";
import type { Manager } from "../../manager.ts";
import type { Change, Thread } from "../../records/records.ts";
import { encodeUsage } from "../../records/usage.ts";
import { type Answer, answerOnce } from "../../recovery/once.ts";
import { childInfo } from "../../signals/send.ts";
import { InfoField, infoOf } from "../../signals/signal.ts";
import { ints } from "../../support/bytes.ts";
import { invalid } from "../../support/failures.ts";
import type { Calls } from "./calls.ts";

const Option = { poll: 1, stops: 2, ends: 4, continues: 8, keep: 0x100_0000 } as const;
const ALL_OPTIONS = Object.values(Option).reduce((all: number, option) => all | option, 0);
/** __WNOTHREAD, __WALL and __WCLONE, which both calls take. */
const Children = { ofThread: 0x2000_0000, all: 0x4000_0000, clones: 0x8000_0000 } as const;
const CHILD_KINDS = Children.ofThread | Children.all | Children.clones;
const IdType = { all: 0, process: 1, group: 2, descriptor: 3 } as const;
const LOWEST_INT = -(2 ** 31);

export function waitStatus({ kind, value }: Change): number {
  if (kind === "exited") return value << 8;
  if (kind === "killed") return value;
  return kind === "stopped" ? (value << 8) | 0x7f : 0xffff;
}

function queryOf({ tid }: Thread, options: number, allowed: number): Omit<Query, "pid"> {
  if (options & ~(allowed | CHILD_KINDS)) invalid();
  const has = (option: number): boolean => (options & option) !== 0;
  return {
    ends: has(Option.ends),
    stops: has(Option.stops),
    continues: has(Option.continues),
    poll: has(Option.poll),
    keep: has(Option.keep),
    kinds: has(Children.all) ? "all" : has(Children.clones) ? "clones" : "ordinary",
    creator: has(Children.ofThread) ? tid : undefined,
  };
}

async function waitById(
  manager: Manager,
  caller: Caller,
  query: Omit<Query, "pid">,
  type: number,
  id: number,
): Promise<Report | undefined> {
  const parent = manager.processOf(caller);
  const wait = (more: Partial<Query>) =>
    waitForChild(manager, caller, { ...query, pid: -1, ...more });
  if (type === IdType.all) return await wait({});
  if (type === IdType.process && id > 0) return await wait({ pid: id });
  if (type === IdType.group && id >= 0) return await wait({ group: id || parent.group });
  if (type !== IdType.descriptor || id < 0) invalid();
  const { process, nonBlocking } = resolvePidfd(manager, parent, id);
  if (!process) throw new Failure(Errno.ECHILD);
  const report = await wait({ pid: process.pid, poll: query.poll || nonBlocking });
  if (!report && !query.poll) throw new Failure(Errno.EAGAIN);
  return report;
}

export function waitCalls(manager: Manager): Calls<"wait4" | "waitid"> {
  return {
    wait4: ({ pid, status, options, usage }, caller) =>
      answerOnce(manager, caller, async () => {
        const query = queryOf(
          manager.threadOf(caller),
          options,
          Option.poll | Option.stops | Option.continues,
        );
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
        const query = queryOf(manager.threadOf(caller), options, ALL_OPTIONS);
        if (!query.ends && !query.stops && !query.continues) invalid();
        const report = await waitById(manager, caller, query, type, id);
        const { bytes } = report
          ? childInfo(report.child, Signal.SIGCHLD, report.change)
          : infoOf(0, 0);
        const outputs: Answer["outputs"] = [[info, bytes.subarray(0, InfoField.status + 4)]];
        if (report) outputs.push([usage, encodeUsage(report.usage)]);
        return { outputs };
      }),
  };
}
