import { createInterface } from "node:readline";
import { Readable } from "node:stream";
import { createGunzip, gzipSync } from "node:zlib";

const input = Readable.from([gzipSync("GET / 200\nGET /x 404\nPOST / 200\n")]).pipe(createGunzip());
for await (const line of createInterface({ input })) if (line.endsWith("200")) process.stdout.write(`${line}\n`);
