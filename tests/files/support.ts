// Building the C programs beside this file, and running them under QEMU and under SOS.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { boot, type Machine, type MachineOptions, Root, withProgram } from "../../mod.ts";
import { compile, scratch } from "../c/support.ts";

/** The bytes of one of writer.c's blocks. */
export const BLOCK_BYTES = 16384;

export function build(name: string, folder: string): Promise<string> {
  return compile(`${import.meta.dirname}/${name}.c`, `${folder}/${name}`);
}

/** What a program prints on Linux, in an empty folder. */
export async function onLinux(program: string): Promise<string> {
  await using folder = await scratch();
  const options: Deno.CommandOptions = { args: [program], cwd: folder.path, stdin: "null" };
  const text = new TextDecoder().decode(
    (await new Deno.Command("qemu-aarch64", options).output()).stdout,
  );
  assert(text.endsWith("done\n"), text);
  return text;
}

export interface Started {
  machine: Machine;
  /** Its standard output and error so far. */
  output(): string;
}

export async function start(
  program: string,
  args: string[],
  options: MachineOptions = {},
): Promise<Started> {
  let output = "";
  const decoder = new TextDecoder();
  const sink = {
    writeSync(bytes: Uint8Array): number {
      output += decoder.decode(bytes, { stream: true });
      return bytes.length;
    },
  };
  const streams = { stdout: sink, stderr: sink };
  const stdio = ["stream", "stream", "stream"] as const;
  const machine = await boot(withProgram(program, args, [...stdio], { ...options, streams }));
  return { machine, output: () => output };
}

/** Crashes the file server after every so many calls in the machine, until that powers off. */
export async function crashUntilOff(machine: Machine, calls: number): Promise<void> {
  let off = false;
  machine.exited.then(() => off = true);
  for (let next = calls; !off; await sleep(1)) {
    if (machine.stats().ipcCalls! < next) continue;
    await machine.connect(Root, "root").crash({ name: "file" }).catch(() => {});
    next = machine.stats().ipcCalls! + calls;
  }
}

/** Checks that a file of writer.c's holds at least `blocks` blocks, each once and in order. */
export function assertBlocks(path: string, blocks: number): void {
  const bytes = Deno.readFileSync(path);
  assert(bytes.length >= blocks * BLOCK_BYTES, `${bytes.length} bytes are too few`);
  const words = new Int32Array(bytes.buffer, 0, blocks * BLOCK_BYTES / 4);
  assert.equal(words.findIndex((word, index) => word !== index), -1);
}
