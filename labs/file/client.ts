// `my`: a program that uses your file server, for trying it from the shell.

import { args, connect, exit, Failure, SYSTEM_CALLS } from "libsos";
import { LabFile } from "./protocol.ts";

const USAGE = "usage: my put PATH WORD... | my cat PATH | my ls PATH | my mkdir PATH | my rm PATH";

const files = connect(LabFile, SYSTEM_CALLS);
const [command, path, ...words] = args;

function put(path: string): void {
  const { fd } = files.open({ path, mode: "write" });
  files.write({ fd, from: new TextEncoder().encode(`${words.join(" ")}\n`) });
  files.close({ fd });
}

function cat(path: string): void {
  const { fd } = files.open({ path, mode: "read" });
  const into = new Uint8Array(4096);
  for (let count; (count = files.read({ fd, into }).count) > 0;) {
    Deno.stdout.writeSync(into.subarray(0, count));
  }
  files.close({ fd });
}

function ls(path: string): void {
  for (let index = 0, name; (name = files.list({ path, index }).name); index++) console.log(name);
}

const run = new Map<string | undefined, (path: string) => unknown>([
  ["put", put],
  ["cat", cat],
  ["ls", ls],
  ["mkdir", (path) => files.makeDirectory({ path })],
  ["rm", (path) => files.remove({ path })],
]).get(command);

if (!run || path === undefined) {
  console.error(USAGE);
  exit(2);
}
try {
  run(path);
} catch (error) {
  if (!(error instanceof Failure)) throw error;
  console.error(`my: ${path}: ${error.message}`);
  exit(1);
}
