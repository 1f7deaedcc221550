// The files that options name for SOS to write.

import { UsageError } from "../../system/units.ts";

export function isFile(path: string): boolean {
  try {
    return Deno.statSync(path).isFile;
  } catch {
    return false;
  }
}

function isProgram(path: string): boolean {
  try {
    // Opening a pipe or a terminal would wait, or take its input.
    if (!isFile(path)) return false;
    using file = Deno.openSync(path);
    const start = new Uint8Array(4);
    file.readSync(start);
    const text = new TextDecoder().decode(start);
    return /\.([cm]?[jt]s|c|py|lua|sh|sosh)$/.test(path) || text === "\x7fELF" ||
      text.startsWith("#!");
  } catch {
    return false;
  }
}

/** `sos run --trace main.ts input` has forgotten a file name, and must not cost the program. */
export function checkOutput(option: string, path: string | undefined): void {
  if (!path || !isProgram(path)) return;
  throw new UsageError(`${option} needs a file to write, and ${path} is a program`);
}

type Named = [option: string, path: string | undefined];

/** The same for two names of one file. Undefined for a device or a pipe, which loses nothing. */
function identityOf(path: string): string | undefined {
  try {
    return Deno.statSync(path).isFile ? Deno.realPathSync(path) : undefined;
  } catch {
    return path;
  }
}

/** No output may overwrite an input, or another output. */
export function checkApart(outputs: Named[], inputs: Named[]): void {
  const users = new Map<string, string>();
  for (const [option, path] of [...inputs, ...outputs]) {
    const identity = path && identityOf(path);
    if (!identity) continue;
    const other = users.get(identity);
    if (other && outputs.some(([output]) => output === option)) {
      throw new UsageError(`${option} would overwrite ${path}, which is the file of ${other}`);
    }
    users.set(identity, option);
  }
}

/** Fails before the run, not after it, if the file cannot be written. */
export function claim(option: string, path: string | undefined): string | undefined {
  try {
    if (path) Deno.writeFileSync(path, new Uint8Array());
    return path;
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound
      ? "its folder does not exist"
      : (error as Error).message.replace(/ \(os error.*/s, "");
    throw new UsageError(`--${option}: ${path}: ${cause}`);
  }
}
