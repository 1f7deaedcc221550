// Debian's kernel under the monitor, in virtual time, with the loads of load.c at its prompt.

import { fileURLToPath, pathToFileURL } from "node:url";
import { boot, type Machine, type ServerDescription } from "../../mod.ts";
import { guestAlone } from "../../system/vm/system.ts";
import { KERNEL, writeInitrd } from "../../tests/vm/guest.ts";
import { compileC } from "../support/lab.ts";

export interface GuestLabOptions {
  cores: number;
  /** More words for the kernel's command line. */
  append?: string;
  /** Native servers beside the guest, whose priority is 100. */
  servers?: ServerDescription[];
  /** Replaces the monitor's main module. */
  monitor?: URL;
}

const PROMPT = "linux:/# ";
/** A step that hangs fails after this long on the host. */
const TIME_LIMIT = "15m";

let compiled: Promise<Uint8Array> | undefined;

/** Writes the initramfs, with load.c as /bin/load. */
export async function writeInitrdWithLoads(path: string): Promise<void> {
  const source = fileURLToPath(new URL("load.c", import.meta.url));
  compiled ??= compileC(["-O2", "-Wall", "-Wextra", "-Werror", "-pthread", "-s", source]);
  writeInitrd(path, { load: await compiled });
}

export class GuestLab implements AsyncDisposable {
  private constructor(readonly machine: Machine) {}

  static async open(
    { cores, append = "", servers = [], monitor }: GuestLabOptions,
  ): Promise<GuestLab> {
    const initrd = await Deno.makeTempFile({ prefix: "sos-experiment-" });
    try {
      await writeInitrdWithLoads(initrd);
      const files = { kernel: pathToFileURL(KERNEL), initrd: pathToFileURL(initrd) };
      const system = guestAlone({ ...files, cores, append: `quiet ${append}` });
      if (monitor) system.servers.find(({ guest }) => guest)!.entry = monitor;
      system.servers.push(...servers);
      const machine = await boot({ system, cores, init: null, clock: "virtual" });
      await machine.expect(PROMPT, TIME_LIMIT);
      return new GuestLab(machine);
    } finally {
      await Deno.remove(initrd);
    }
  }

  /** Types a line, and returns what the guest prints up to `end`. */
  shell(line: string, end: string = PROMPT): Promise<string> {
    this.machine.type(`${line}\n`);
    return this.machine.expect(end, TIME_LIMIT);
  }

  /** The nanoseconds that one of `count` rounds of a load takes, by the guest's clock. */
  async time(load: string, count: number): Promise<number> {
    const output = await this.shell(`load ${load} ${count}`);
    const took = /took ([\d.]+)/.exec(output);
    if (!took) throw new Error(`the load "${load}" failed: ${output}`);
    return Number(took[1]);
  }

  /** How many interrupts the guest's processors have sent each other so far. */
  async interprocessorInterrupts(): Promise<number> {
    const rows = (await this.shell("cat /proc/interrupts")).matchAll(/^IPI\d+:([ \d]+)/gm);
    return [...rows].flatMap(([, counts]) => counts!.trim().split(/ +/))
      .reduce((sum, count) => sum + Number(count), 0);
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.machine.stop();
  }
}
