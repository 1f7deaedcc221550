// Counts the lines, words and bytes of files, or of standard input.

import { args, exit, Failure, readAll, readFile, STDIN } from "libsos";

function count(bytes: Uint8Array): string {
  const text = new TextDecoder().decode(bytes);
  const lines = text.match(/\n/g)?.length ?? 0;
  const words = text.match(/\S+/g)?.length ?? 0;
  return `${lines} ${words} ${bytes.length}`;
}

let status = 0;
if (args.length === 0) console.log(count(readAll(STDIN)));
for (const path of args) {
  try {
    console.log(`${count(readFile(path))} ${path}`);
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    console.error(`wc: ${error.message}`);
    status = 1;
  }
}
exit(status);
