// Starts the first program, and powers the machine off when it ends.

import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { ProcessConfig } from "../../libsos/protocol/process.ts";
import { encode } from "./bytes.ts";
import { launch } from "./create.ts";
import { kill } from "./exit.ts";
import { defaultLimits } from "./limits.ts";
import { ignoreFailure, type Manager } from "./manager.ts";
import { Process, shellStatus } from "./records.ts";
import { DEFAULT_ACTION, LAST_SIGNAL } from "./signals/signal.ts";

type Init = NonNullable<ProcessConfig["init"]>;

const Status = { sosFailed: 125, cannotExecute: 126, notFound: 127 } as const;

async function run(manager: Manager, init: Init): Promise<number> {
  const pid = manager.table.nextId();
  const command = {
    path: encode(init.path),
    args: init.args.map(encode),
    env: init.env.map(encode),
  };
  const process = manager.first = new Process(pid, manager.now(), {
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
  if (init.interactive) manager.scheduler.shell = process;
  try {
    if (init.budget) manager.scheduler.setBudget(process, init.budget);
    await launch(manager, process, command);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    manager.say(`${init.path}: ${error.message}`);
    const missing = error.code === Errno.ENOENT || error.code === Errno.ENOTDIR;
    return missing ? Status.notFound : Status.cannotExecute;
  }
  while (!process.ended) await new Promise<void>((resolve) => process.watchers.add(resolve));
  return shellStatus(process.ended);
}

export async function runFirstProgram(manager: Manager, init: Init): Promise<void> {
  let status = await run(manager, init);
  for (const process of [...manager.table.processes.values()]) kill(manager, process);
  while (manager.errands.size > 0) await Promise.all(manager.errands);
  try {
    await manager.pager.later.sync();
    await manager.file.later.sync();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    manager.say(`not all files could be written: ${error.message}`);
    status = Status.sosFailed;
  }
  if (init.stdio.includes("console")) await manager.console.later.drain().catch(ignoreFailure);
  await manager.root.later.powerOff({ status });
}
