// Builds the C programs of this folder.

import { compile, scratch } from "../c/support.ts";
import { command } from "../support/cli.ts";
import { timeLimit } from "../support/time_limit.ts";

const built = new Map<string, Promise<Uint8Array>>();

async function build(name: string, flags: string[]): Promise<Uint8Array> {
  await using folder = await scratch();
  const [source, output] = [`${import.meta.dirname}/${name}.c`, `${folder.path}/${name}`];
  return Deno.readFileSync(await compile(source, output, "-Wno-unused-parameter", ...flags));
}

/** The programs by name, as `bootFiles` takes them. */
export async function programs(...names: string[]): Promise<Record<string, Uint8Array>> {
  for (const name of names) if (!built.has(name)) built.set(name, build(name, ["-DON_SOS"]));
  return Object.fromEntries(
    await Promise.all(names.map(async (name) => [name, await built.get(name)])),
  );
}

/** Runs the cases of a program that are for any Linux. */
export async function onQemu(name: string): Promise<{ status: number; output: string }> {
  await using folder = await scratch();
  Deno.writeFileSync(`${folder.path}/${name}`, await build(name, []), { mode: 0o755 });
  const { code, stdout } = await new Deno.Command("qemu-aarch64", {
    signal: timeLimit(),
    args: [name],
    cwd: folder.path,
  }).output();
  return { status: code, output: new TextDecoder().decode(stdout) };
}

/** The same on the host's own Linux, for the calls that QEMU lacks or answers by itself. */
export async function onHost(name: string): Promise<{ status: number; output: string }> {
  await using folder = await scratch();
  const source = `${import.meta.dirname}/${name}.c`;
  const script = `gcc -O1 -pthread "$0" -o program && exec timeout 120 ./program`;
  const { status, stdout, stderr } = await command(["sh", "-c", script, source], {
    cwd: folder.path,
  });
  return { status, output: stdout + stderr };
}
