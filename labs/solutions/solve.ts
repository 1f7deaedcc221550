// Puts a model solution into a folder that `sos new --lab` made.
//
//   deno run -A labs/solutions/solve.ts LAB FOLDER

import { KERNEL_SOLUTION } from "./kernel.ts";
import type { Mistake } from "./mistakes.ts";

function planted(text: string, mistakes: Mistake[]): string {
  return mistakes.reduce((text, { change: [from, to] }) => text.replace(from, () => to), text);
}

export function solve(lab: string, folder: string, mistakes: Mistake[] = []): void {
  if (lab !== "kernel") {
    const model = Deno.readTextFileSync(new URL(`${lab}.ts`, import.meta.url));
    const text = planted(model, mistakes).replace(`"../${lab}/`, '"./');
    return Deno.writeTextFileSync(`${folder}/server.ts`, text);
  }
  for (const { file, after, lines } of KERNEL_SOLUTION) {
    const text = Deno.readTextFileSync(`${folder}/${file}`).split("\n");
    const at = text.findIndex((line) => after.test(line));
    if (at < 0) throw new Error(`${file} has no line like ${after}; mend labs/solutions/kernel.ts`);
    text.splice(at + 1, 0, planted(lines, mistakes));
    Deno.writeTextFileSync(`${folder}/${file}`, text.join("\n"));
  }
}

if (import.meta.main) solve(Deno.args[0]!, Deno.args[1]!);
