import { boot, type SystemDescription } from "../../mod.ts";

/** Runs a system in virtual time, while its shell sleeps for so many seconds. */
export async function runFor(seconds: string, system: SystemDescription) {
  await using machine = await boot({ system, clock: "virtual" });
  machine.type(`sleep ${seconds}; exit\n`);
  await machine.exited;
  return { tasks: machine.tasks(), messages: machine.messages, output: machine.output };
}
