// Building the C programs beside this file, and running them on the host's Linux and under SOS.

import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { boot, type Machine, type MachineOptions, Root, withProgram } from "../../mod.ts";
import { compile, scratch } from "../c/support.ts";
import { ARM64_ROOT } from "../support/arm64_root.ts";

/** The bytes of one of writer.c's blocks. */
export const BLOCK_BYTES = 16384;

export { ARM64_ROOT };
const TIME_LIMIT_MILLIS = 600_000;

export function build(name: string, folder: string): Promise<string> {
  return compile(`${import.meta.dirname}/${name}.c`, `${folder}/${name}`);
}

/** What the program `name` prints on the host's Linux, in an empty folder. */
export async function onLinux(name: string): Promise<string> {
  await using built = await scratch();
  await using folder = await scratch();
  const program = `${built.path}/${name}`;
  await outputOf(["gcc", "-O1", `${import.meta.dirname}/${name}.c`, "-o", program]);
  const text = await outputOf([program], { cwd: folder.path });
  assert(text.endsWith("done\n"), text);
  return text;
}

/** Runs a program of the host, which must succeed. */
export async function outputOf(
  [command, ...args]: string[],
  options: Deno.CommandOptions = {},
): Promise<string> {
  const signal = AbortSignal.timeout(TIME_LIMIT_MILLIS);
  const { success, stdout, stderr } = await new Deno.Command(command!, {
    args,
    stdin: "null",
    signal,
    ...options,
  }).output();
  const [text, errors] = [stdout, stderr].map((bytes) => new TextDecoder().decode(bytes));
  assert(success, `${command} failed:\n${text}${errors}`);
  return text!;
}

/** Plays the other party of descriptors.c, in the folder where that runs. */
export async function moveFilesWhenReady(
  folder: string,
  move = (from: string, to: string): Promise<unknown> =>
    Deno.rename(`${folder}/${from}`, `${folder}/${to}`),
): Promise<void> {
  const deadline = Date.now() + TIME_LIMIT_MILLIS;
  while (!existsSync(`${folder}/ready`)) {
    assert(Date.now() < deadline, "the program never got ready");
    await sleep(10);
  }
  await move("old", "elsewhere/new");
  await move("log", "log.1");
  Deno.removeSync(`${folder}/ready`);
}

/** Whether tests that need root can run. They are skipped if not, except in CI. */
export function isRoot(): boolean {
  if (Deno.uid() === 0) return true;
  if (Deno.env.get("CI")) throw new Error("CI skips nothing, and a test needs root");
  console.warn("skipped: a test needs root");
  return false;
}

/** An ordinary user of the host, with one supplementary group. */
export const USER = { uid: 5001, gid: 5002, group: 5003 };

/** The programs that user_cases.ts runs. */
export const CASES = ["files", "descriptors", "owners"];

/** Builds the `CASES` in `folder`, each with a file of what it prints on Linux. */
export async function prepareCases(folder: string): Promise<void> {
  await Promise.all(CASES.map(async (name) => {
    await build(name, folder);
    Deno.writeTextFileSync(`${folder}/${name}.expected`, await onLinux(name));
  }));
}

/**
 * Runs user_cases.ts as `USER`, in an empty `folder` that `server` exports if it is given. Deno and
 * the checkout may lie where only root can look, so the user keeps the privilege of reading.
 */
export async function runCasesAsUser(built: string, folder: string, server = ""): Promise<void> {
  Deno.chownSync(folder, USER.uid, USER.gid);
  Deno.mkdirSync(`${folder}/others`);
  for (const [name, gid] of [["groups", USER.group], ["roots", 0]] as const) {
    Deno.writeTextFileSync(`${folder}/others/${name}`, "");
    Deno.chownSync(`${folder}/others/${name}`, 0, gid);
    Deno.chmodSync(`${folder}/others/${name}`, 0o664);
  }
  const identity = [`--reuid=${USER.uid}`, `--regid=${USER.gid}`, `--groups=${USER.group}`];
  // The last of these keeps the privilege in access(2) too.
  const reading = [
    "--inh-caps=+dac_read_search",
    "--ambient-caps=+dac_read_search",
    "--securebits=+no_setuid_fixup",
  ];
  const test = [
    "test",
    "-A",
    "--no-check",
    "--cached-only",
    `${import.meta.dirname}/user_cases.ts`,
  ];
  await outputOf(["setpriv", ...identity, ...reading, Deno.execPath(), ...test], {
    env: { SOS_CASES: built, SOS_CASES_FOLDER: folder, SOS_CASES_SERVER: server },
  });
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
