// What the steps of tests/install_test.ts have in common.

/** A folder of a project that has installed SOS, and an environment with only Node on PATH. */
export interface Installed {
  cwd: string;
  clearEnv: boolean;
  env: Record<string, string>;
}

export const QUIET_SUCCESS = { status: 0, stdout: "", stderr: "" };

export async function output(command: string, args: string[], options: Deno.CommandOptions) {
  const signal = AbortSignal.timeout(300_000);
  const result = await new Deno.Command(command, { args, signal, ...options }).output();
  const text = (bytes: Uint8Array) => new TextDecoder().decode(bytes);
  return { status: result.code, stdout: text(result.stdout), stderr: text(result.stderr) };
}
