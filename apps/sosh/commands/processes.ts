// Commands that start, stop, wait for and limit processes.

import { pid } from "libsos";
import {
  type Builtins,
  integer,
  type Invocation,
  processId,
  report,
  Status,
  UsageError,
} from "../builtin.ts";
import { isInterruption, type Job, type Jobs } from "../jobs.ts";
import { Signal } from "libsos/linux/signals.ts";
import { manager, type ProcessRow, processRows, serverNamed } from "../system.ts";
import { formatDuration, parseDuration } from "../text.ts";

const HIGHEST_SIGNAL = 64;

function signalNamed(text: string): number {
  if (/^\d+$/.test(text)) return integer(text, "a signal", 0, HIGHEST_SIGNAL);
  const name = `SIG${text.toUpperCase().replace(/^SIG/, "")}`;
  if (Object.hasOwn(Signal, name)) return Signal[name as keyof typeof Signal];
  throw new UsageError(`'${text}' is not a signal`);
}

/** A process; or, below zero, the group that `-GROUP` or a job's `%PID` names. */
function killTarget(text: string, jobs: Jobs): number {
  if (!/^[-%]/.test(text)) return processId(text);
  const what = text[0] === "%" ? "a job; jobs lists them, by process id" : "a process group";
  const id = integer(text.slice(1), what, 2, 2 ** 31 - 1);
  return -(text[0] === "%" && jobs.jobOf(id)?.leader || id);
}

function show(invocation: Invocation, id: number, describe: (row: ProcessRow) => string): void {
  const row = processRows().find((row) => row.pid === id);
  if (row) invocation.print(`${describe(row)}\n`);
  else invocation.complain(`${id}: no such process`);
}

export function formatBudget({ budget, period }: ProcessRow): string {
  return period === 0 ? "-" : `${formatDuration(budget)}/${formatDuration(period)}`;
}

function chooseJob(invocation: Invocation): Job | undefined {
  const { operands: [text], shell: { jobs } } = invocation;
  const job = text === undefined
    ? [...jobs.background].at(-1)
    : jobs.jobOf(processId(text.replace(/^%/, "")));
  if (!job) invocation.complain(text === undefined ? "there is no job" : `${text}: no such job`);
  return job;
}

export const processCommands: Builtins = {
  // The shell itself starts the program. This entry is reached only when none is named.
  exec: {
    usage: "FILE [ARG...] [&]",
    summary: "run a program; the word exec is optional",
    operands: [1, Infinity],
    run: ({ shell, operands, descriptors }) => shell.runCommand(["exec", ...operands], descriptors),
  },
  kill: {
    usage: "[-SIGNAL] [%]PID...",
    summary: "end or signal processes; % a whole job",
    operands: [1, Infinity],
    run(invocation) {
      const { operands, shell: { jobs } } = invocation;
      const named = /^-(?!-$)/.test(operands[0]!);
      const signal = named ? signalNamed(operands.shift()!.slice(1)) : undefined;
      if (operands[0] === "--") operands.shift();
      if (operands.length === 0) throw new UsageError("a process id is missing");
      operands.map((text) => killTarget(text, jobs)).forEach((target, index) =>
        invocation.attempt(operands[index]!, () => manager.kill({ pid: target, signal }))
      );
    },
  },
  wait: {
    usage: "[PID... | -1]",
    summary: "wait for these, for all jobs, or for one",
    operands: [0, Infinity],
    run(invocation) {
      const { operands, shell: { jobs } } = invocation;
      if (operands.length === 0) return jobs.waitForAll();
      for (const id of operands.map((text) => text === "-1" ? -1 : processId(text))) {
        try {
          invocation.status = jobs.waitFor(id);
        } catch (error) {
          if (isInterruption(error) || (error as Error).name !== "ECHILD") throw error;
          invocation.complain(id < 0 ? "there is no job" : `${id}: no such process`);
          invocation.status = Status.notFound;
        }
      }
    },
  },
  jobs: {
    usage: "",
    summary: "list this shell's jobs",
    operands: [0, 0],
    run(invocation) {
      const { jobs } = invocation.shell;
      jobs.reap();
      for (const job of jobs.background) report(invocation.descriptors[1], job.describe());
    },
  },
  fg: {
    usage: "[PID]",
    summary: "bring a job to the foreground",
    operands: [0, 1],
    run(invocation) {
      const { shell } = invocation;
      const job = chooseJob(invocation);
      if (!job) return;
      report(invocation.descriptors[1], job.source);
      shell.terminal?.give(job.leader, job.modes);
      shell.jobs.resume(job);
      return shell.jobs.finish(job);
    },
  },
  bg: {
    usage: "[PID]",
    summary: "resume a stopped job in the background",
    operands: [0, 1],
    run(invocation) {
      const job = chooseJob(invocation);
      if (job) invocation.shell.jobs.resume(job);
    },
  },
  mypid: {
    usage: "",
    summary: "print the shell's process id",
    operands: [0, 0],
    run: (invocation) => invocation.print(`${pid()}\n`),
  },
  budget: {
    usage: "PID [2ms/10ms]",
    summary: "limit a process's or a server's time",
    operands: [1, 2],
    run(invocation) {
      const [operand, text] = invocation.operands as [string, string?];
      const server = serverNamed(operand);
      if (text === undefined && server) return invocation.print(`${formatBudget(server)}\n`);
      const id = server ? 0 : processId(operand);
      if (text === undefined) return show(invocation, id, formatBudget);
      const times = text.split("/").map((time) => parseDuration(time));
      const [budget, period] = times;
      if (times.length !== 2 || !budget || !period) {
        throw new UsageError(`'${text}' is not a budget and a period, such as 2ms/10ms`);
      }
      if (budget > period) throw new UsageError(`in '${text}' the budget exceeds the period`);
      invocation.attempt(operand, () => {
        if (server) manager.setServerBudget({ name: server.name, budget, period });
        else manager.setBudget({ pid: id, budget, period });
      });
    },
  },
  nice: {
    usage: "PID [-20..19]",
    summary: "set a nice value; higher runs later",
    operands: [1, 2],
    run(invocation) {
      const [id, text] = [processId(invocation.operands[0]!), invocation.operands[1]];
      if (text === undefined) return show(invocation, id, (row) => String(row.nice));
      const nice = integer(text, "a nice value from -20 to 19", -20, 19);
      invocation.attempt(String(id), () => manager.nice({ pid: id, nice }));
    },
  },
};
