// What the tests of tracing, replay and GDB share.

import { fileURLToPath } from "node:url";

export const CHECKOUT = fileURLToPath(new URL("../../", import.meta.url));
export const SOS = [Deno.execPath(), "run", "-A", `${CHECKOUT}scripts/sos.ts`];
export const ARM64_ROOT = Deno.env.get("SOS_TEST_ROOT") ?? "/var/cache/sos/arm64";

export interface Finished {
  status: number;
  stdout: string;
  stderr: string;
}

export async function execute([command, ...args]: string[], cwd?: string): Promise<Finished> {
  const env = cwd ? { INIT_CWD: cwd } : undefined;
  const done = await new Deno.Command(command!, { args, cwd, env, stdin: "null" }).output();
  const [stdout, stderr] = [done.stdout, done.stderr].map((each) => new TextDecoder().decode(each));
  return { status: done.code, stdout: stdout!, stderr: stderr! };
}
