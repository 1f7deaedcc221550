// Starts the first program, and powers the machine off when it ends.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { ProcessConfig } from "../../libsos/protocol/process.ts";
import { encode } from "./bytes.ts";
import { launch } from "./create.ts";
import { endProcess, kill } from "./exit.ts";
import { defaultLimits } from "./limits.ts";
import type { Command } from "./loading/loader.ts";
import { ignoreFailure, type Manager } from "./manager.ts";
import { Process, shellStatus } from "./records.ts";
import { DEFAULT_ACTION, LAST_SIGNAL } from "./signals/signal.ts";

type Init = NonNullable<ProcessConfig["init"]>;

const Status = { sosFailed: 125, cannotExecute: 126, notFound: 127 } as const;

function enter(manager: Manager, init: Init, command: Command): Process {
  const pid = manager.table.nextId();
  const process = manager.state.first = new Process(pid, manager.now(), {
    program: { ...command, path: init.path, worker: false },
    session: pid,
    terminal: init.stdio.includes("console"),
    actions: Array(LAST_SIGNAL + 1).fill(DEFAULT_ACTION),
    limits: defaultLimits(manager.maxProcesses),
    users: [0, 0, 0],
    groups: [0, 0, 0],
    otherGroups: [],
    personality: 0,
    dumpable: true,
    noNewPrivileges: false,
  });
  manager.file.now.create({ client: pid, stdio: init.stdio });
  manager.table.add(process, pid);
  if (init.interactive) manager.state.shell = process;
  return process;
}

async function run(manager: Manager, init: Init): Promise<number> {
  if (!manager.state.first) {
    const [args, env] = [init.args.map(encode), init.env.map(encode)];
    const command = { path: encode(init.path), args, env };
    const process = enter(manager, init, command);
    try {
      if (init.budget) manager.scheduler.setBudget(process, init.budget);
      await launch(manager, process, command);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      manager.say(`${init.path}: ${error.message}`);
      const missing = error.code === Errno.ENOENT || error.code === Errno.ENOTDIR;
      const value = missing ? Status.notFound : Status.cannotExecute;
      endProcess(manager, process, { kind: "exited", value });
    }
  }
  const process = manager.state.first!;
  while (!process.ended) await new Promise<void>((resolve) => process.watchers.add(resolve));
  return shellStatus(process.ended);
}

async function powerOff(manager: Manager, status: number): Promise<void> {
  try {
    await manager.pager.later.sync();
    await manager.file.later.sync();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    manager.say(`not all files could be written: ${error.message}`);
    status = Status.sosFailed;
  }
  if (manager.config.init?.stdio.includes("console")) {
    await manager.console.later.drain().catch(ignoreFailure);
  }
  await manager.root.later.powerOff({ status });
}

export async function runFirstProgram(manager: Manager, init: Init): Promise<void> {
  const status = await run(manager, init);
  for (const process of [...manager.table.processes.values()]) kill(manager, process);
  while (manager.errands.size > 0) await Promise.all(manager.errands);
  await powerOff(manager, status);
}

/** Stops the machine after a crash that the records cannot be trusted from. */
export function giveUp(manager: Manager): Promise<void> {
  manager.say("the process server failed in the middle of a change, and cannot recover");
  return powerOff(manager, Status.sosFailed);
}
