// Starts the programs that have no parent, and powers the machine off when the first program ends.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { TerminalDevice } from "../../../libsos/linux/termios.ts";
import type { ProcessConfig, StartupProgram } from "../../../libsos/protocol/process.ts";
import type { Manager } from "../manager.ts";
import { type Namespace, Process, shellStatus } from "../records/records.ts";
import { firstSettings } from "../records/settings.ts";
import { encode, MILLISECOND, SECOND } from "../support/bytes.ts";
import { ignoreFailure } from "../support/failures.ts";
import { giveTerminal, launch } from "./create.ts";
import { endProcess, kill } from "./exit.ts";

type Init = NonNullable<ProcessConfig["init"]>;

/** The pause before a failed program starts again doubles while it keeps failing. */
const FIRST_PAUSE = 100 * MILLISECOND;
const MAX_PAUSE = 5 * SECOND;
const CONSOLE: Init["stdio"] = ["console", "console", "console"];
const Status = { sosFailed: 125, cannotExecute: 126, notFound: 127 } as const;

/** Enters a process in the table, in a session of its own, with nothing loaded yet. */
export function enter(
  manager: Manager,
  program: StartupProgram,
  onConsole: boolean,
  namespace?: Namespace,
): Process {
  const pid = manager.table.nextId();
  const process = new Process(pid, manager.now(), { ...firstSettings(program, pid), namespace });
  if (onConsole) process.settings.terminal = TerminalDevice.console;
  if (namespace) manager.fileNamespaces.now.enter({ namespace: namespace.id, client: pid });
  else manager.file.now.create({ client: pid, stdio: manager.config.init?.stdio ?? CONSOLE });
  if (program.networkProgram) {
    manager.file.now.setNetworkProgram({ client: pid, program: program.networkProgram });
  }
  manager.table.add(process, pid);
  return process;
}

/** A process that cannot be loaded ends with the status that a shell would give. */
async function begin(manager: Manager, process: Process, program: StartupProgram): Promise<void> {
  if (process.ended || process.memory) return;
  try {
    const group = program.budget && manager.scheduler.setBudget(process, program.budget);
    if (group && program.firstRelease !== undefined) {
      manager.scheduler.makePeriodic(group, program.firstRelease, process.settings.bounds.service!);
    }
    await giveTerminal(manager, process);
    const [args, env] = [program.args.map(encode), program.env.map(encode)];
    await launch(manager, process, { path: encode(program.path), args, env });
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    manager.say(`${program.path}: ${error.message}`);
    const missing = error.code === Errno.ENOENT || error.code === Errno.ENOTDIR;
    const value = missing ? Status.notFound : Status.cannotExecute;
    endProcess(manager, process, { kind: "exited", value });
  }
}

export async function statusOf(process: Process): Promise<number> {
  while (!process.ended) await new Promise<void>((resolve) => process.watchers.add(resolve));
  return shellStatus(process.ended);
}

/** Resolves once the system's program `index` runs, and from then on looks after it. */
export async function supervise(
  manager: Manager,
  index: number,
  pause = FIRST_PAUSE,
): Promise<Process> {
  const { state } = manager;
  const program = manager.config.startup![index]!;
  const process = state.startups.get(index) ??
    enter(manager, { ...program, service: index }, false);
  state.startups.set(index, process);
  await begin(manager, process, program);
  if (!program.restart) return process;
  // A reload takes the process out of `startups` before it ends it.
  const isWanted = (): boolean => state.startups.get(index) === process && !state.first?.ended;
  statusOf(process).then((status) => {
    if (status === 0 || !isWanted()) return;
    if (manager.now() - process.started > MAX_PAUSE) pause = FIRST_PAUSE;
    manager.say(`restarting ${program.path}: it ended with status ${status}`);
    manager.alarms.at(manager.now() + pause, () => {
      if (!isWanted()) return;
      state.startups.delete(index);
      state.startupRestarts.set(index, (state.startupRestarts.get(index) ?? 0) + 1);
      supervise(manager, index, Math.min(pause * 2, MAX_PAUSE));
    });
  });
  return process;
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
  await manager.turns.afterwards(() => manager.root.later.powerOff({ status }));
}

/** After a restart it takes up the programs that it had started. */
export async function startUp(manager: Manager): Promise<void> {
  const { state, config: { init, startup = [] } } = manager;
  if (init) state.first ??= enter(manager, init, init.stdio.includes("console"));
  if (init?.interactive) state.shell = state.first;
  await Promise.all(startup.map((_, index) => supervise(manager, index)));
  if (!init) return;
  await begin(manager, state.first!, init);
  const status = await statusOf(state.first!);
  for (const process of [...manager.table.processes.values()]) kill(manager, process);
  await manager.settled();
  await powerOff(manager, status);
}

/** Stops the machine after a crash that no records were saved for. */
export function giveUp(manager: Manager): Promise<void> {
  manager.say("the process server cannot recover: its records had outgrown its retained memory");
  return powerOff(manager, Status.sosFailed);
}
