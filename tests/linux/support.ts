// Running one Linux program on SOS and on QEMU, each in a fresh copy of the same folder.

import { needs } from "../support/tools.ts";
import { timeLimit } from "../support/time_limit.ts";
import { ARM64_ROOT as ROOT } from "../support/arm64_root.ts";

export { ROOT };
export const CASES = `${import.meta.dirname}/cases`;

export interface Outcome {
  status: number;
  stdout: string;
  stderr: string;
}

/** Options for a test that needs the reference, and these programs in the root folder. */
export function needsRoot(...programs: string[]): { ignore: boolean } {
  return needs("qemu-aarch64-static", "unshare", ...programs.map((program) => ROOT + program));
}

/** The host command that runs `command` on SOS. */
export function onSos(share: string, command: string[], options: string[] = []): string[] {
  const sos = [Deno.execPath(), "run", "-qA", `${import.meta.dirname}/../../scripts/sos.ts`];
  return [...sos, "run", "--root", ROOT, "--share", share, ...options, ...command];
}

export function onQemu(share: string, command: string[]): string[] {
  return [`${import.meta.dirname}/reference.sh`, ROOT, share, ...command];
}

/** Runs a host command, and kills it after `seconds`. */
export async function outcomeOf([program, ...args]: string[], seconds = 600): Promise<Outcome> {
  const child = new Deno.Command(program!, {
    signal: timeLimit(),
    args,
    stdin: "null",
    stdout: "piped",
    stderr: "piped",
  })
    .spawn();
  const timer = setTimeout(() => child.kill("SIGKILL"), seconds * 1000);
  const { code, stdout, stderr } = await child.output();
  clearTimeout(timer);
  const decoder = new TextDecoder();
  return { status: code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

export function copyCases(share: string): void {
  for (const { name } of Deno.readDirSync(CASES)) {
    Deno.copyFileSync(`${CASES}/${name}`, `${share}/${name}`);
  }
}
