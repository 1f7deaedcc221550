// Runs the `sos` command as a user would, in a process of its own.

import { fileURLToPath } from "node:url";
import { timeLimit } from "./time_limit.ts";

export const CHECKOUT: string = fileURLToPath(new URL("../../", import.meta.url));
/** The words that start `sos`. */
export const SOS: string[] = [Deno.execPath(), "run", "-qA", `${CHECKOUT}scripts/sos.ts`];

export interface Outcome {
  status: number;
  stdout: string;
  stderr: string;
}

export interface CommandOptions {
  cwd?: string;
  stdin?: string | Uint8Array;
  env?: Record<string, string>;
}

const LIMIT_MILLISECONDS = 300_000;

export function start(
  [program, ...args]: string[],
  options: CommandOptions = {},
): Deno.ChildProcess {
  // `deno task` leaves the folder that it was typed in, which would stand for the user's.
  const { INIT_CWD: _, ...env } = {
    ...Deno.env.toObject(),
    NO_COLOR: "1",
    ...options.env,
  } as Record<string, string>;
  const pipes = { stdin: "piped", stdout: "piped", stderr: "piped" } as const;
  return new Deno.Command(program!, {
    signal: timeLimit(),
    args,
    cwd: options.cwd,
    env,
    clearEnv: true,
    ...pipes,
  })
    .spawn();
}

export async function command(words: string[], options: CommandOptions = {}): Promise<Outcome> {
  const child = start(words, options);
  const limit = setTimeout(() => child.kill("SIGKILL"), LIMIT_MILLISECONDS);
  const input = new Blob([(options.stdin ?? "") as BlobPart]).stream();
  // It may end without reading all of its input.
  const [{ code, stdout, stderr }] = await Promise.all([
    child.output(),
    input.pipeTo(child.stdin).catch(() => {}),
  ]);
  clearTimeout(limit);
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  return { status: code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

export function sos(args: string[], options: CommandOptions = {}): Promise<Outcome> {
  return command([...SOS, ...args], options);
}
