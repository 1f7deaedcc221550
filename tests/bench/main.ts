// `deno task bench [NAME...]`: runs each benchmark in this folder in a process of its own, so that
// none inherits another's heap or compiled code. Each compares SOS with a peer in the same run.

import { cpus } from "node:os";

const BENCHMARKS = [
  "ipc",
  "boot",
  "cpu",
  "everyday",
  "calls",
  "memory",
  "files",
  "processes",
  "sandbox",
  "typescript",
  "http",
  "services",
  "cores",
  "vm",
];

const names = Deno.args.length > 0 ? Deno.args : BENCHMARKS;
const unknown = names.find((name) => !BENCHMARKS.includes(name));
if (unknown) {
  console.error(`there is no benchmark "${unknown}"; there are ${BENCHMARKS.join(", ")}`);
  Deno.exit(2);
}

if (Deno.args.length === 1) {
  console.log(`\n## ${names[0]}\n`);
  await (await import(`./${names[0]}.ts`)).run();
  Deno.exit();
}
console.log(`Deno ${Deno.version.deno} on ${cpus().length} cores of ${cpus()[0]?.model}`);
for (const name of names) {
  const args = ["run", "-A", import.meta.filename!, name];
  const { success } = await new Deno.Command(Deno.execPath(), { args }).spawn().status;
  if (!success) Deno.exitCode = 1;
}
