// Names this SOS exactly. Any change to its code changes what its steps cost, and so the order of
// events in a run. Two checkouts can differ under one version number, so a hash of the code follows.

import { readdirSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { crc32 } from "node:zlib";

const TOP = fileURLToPath(new URL("../../", import.meta.url));
const PARTS = ["apps", "host", "hw", "kernel", "libsos", "servers", "system"];

let version: string | undefined;

/** Such as "0.2.0+5be1c7a0". */
export function exactVersion(): string {
  if (version) return version;
  const files = PARTS.flatMap((part) =>
    readdirSync(TOP + part, { recursive: true, encoding: "utf8" }).sort()
      .filter((file) => /(?<!_test)\.ts$/.test(file)).map((file) => `${part}/${file}`)
  );
  const hash = ["deno.json", ...files]
    .reduce((sum, file) => crc32(Deno.readFileSync(TOP + file), sum), 0);
  const { version: number } = JSON.parse(Deno.readTextFileSync(`${TOP}deno.json`));
  return version = `${number}+${hash.toString(16).padStart(8, "0")}`;
}
