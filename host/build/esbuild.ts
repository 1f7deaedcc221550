// esbuild, loaded when it is first needed. It runs as a child process, which must be stopped.

type Esbuild = typeof import("esbuild");

let loading: Promise<Esbuild> | undefined;

export function esbuild(): Promise<Esbuild> {
  return loading ??= import("esbuild");
}

export async function stopEsbuild(): Promise<void> {
  await (await loading)?.stop();
}
