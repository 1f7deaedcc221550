// The host's files, as the resolver sees them.

import { fileURLToPath } from "node:url";
import type { Files } from "../../libsos/loader/manifests.ts";
import { decodeSource } from "../../libsos/loader/source_text.ts";
import { MAX_SOURCE_BYTES } from "../../libsos/protocol/builder.ts";

/** The folder that holds SOS, with no `/` at its end. */
export const CHECKOUT: string = Deno.realPathSync(
  fileURLToPath(new URL("../../", import.meta.url)),
);

export class HostFiles implements Files {
  kind(path: string): "file" | "directory" | undefined {
    try {
      const { isFile, isDirectory } = Deno.statSync(path);
      return isFile ? "file" : isDirectory ? "directory" : undefined;
    } catch {
      return undefined;
    }
  }

  realPath(path: string): string {
    return Deno.realPathSync(path);
  }

  readText(path: string): string {
    if (Deno.statSync(path).size > MAX_SOURCE_BYTES) {
      throw new RangeError(`${path}: more than ${MAX_SOURCE_BYTES >> 20} MiB of source`);
    }
    return decodeSource(Deno.readFileSync(path));
  }
}
