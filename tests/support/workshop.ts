// A whole machine with a fresh share, whose shell runs the TypeScript programs that a test writes.

import { dirname } from "node:path";
import { boot, type Machine, type MachineOptions } from "../../mod.ts";
import type { Outcome } from "./cli.ts";

const PATIENCE_MILLISECONDS = 300_000;

export interface Workshop {
  [Symbol.asyncDispose](): Promise<void>;
  machine: Machine;
  /** The host folder that holds the share, and nothing else until a test puts it there. */
  outside: string;
  share: string;
  write(files: Record<string, string>): void;
  /** Runs one command, which may have redirections of its input. */
  shell(command: string): Promise<Outcome>;
  /** Runs `source` as /home/main.ts. `rest` is the remainder of the command line. */
  run(source: string, rest?: string): Promise<Outcome>;
}

export async function workshop(options: MachineOptions = {}): Promise<Workshop> {
  const outside = Deno.makeTempDirSync({ prefix: "sos-test-" });
  const share = `${outside}/share`;
  Deno.mkdirSync(share);
  const machine = await boot({ share, ...options });

  function write(files: Record<string, string>): void {
    for (const [name, text] of Object.entries(files)) {
      Deno.mkdirSync(dirname(`${share}/${name}`), { recursive: true });
      Deno.writeTextFileSync(`${share}/${name}`, text);
    }
  }

  async function shell(command: string): Promise<Outcome> {
    machine.type(`${command} > .out; echo "<status $?>"\n`);
    const shown = await machine.expect(/<status \d+>\n/, PATIENCE_MILLISECONDS);
    const [, stderr, status] = /^(.*)<status (\d+)>\n$/s.exec(shown)!;
    return {
      status: Number(status),
      stdout: Deno.readTextFileSync(`${share}/.out`),
      stderr: stderr!,
    };
  }

  return {
    machine,
    outside,
    share,
    write,
    shell,
    run(source, rest = "") {
      write({ "main.ts": source });
      return shell(`main.ts ${rest}`);
    },
    async [Symbol.asyncDispose]() {
      await machine.stop();
      Deno.removeSync(outside, { recursive: true });
    },
  };
}
