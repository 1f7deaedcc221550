// Writes a lab into a student's folder: the files directly in labs/NAME, and never a solution.

import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";

const COMMON = {
  "README.md": "the handout: start here",
  "milestones.ts": "the tests",
};
const SERVER = {
  ...COMMON,
  "server.ts": "the skeleton, for you to finish",
  "system.ts": "the system that it runs in",
};
const WITH_PROTOCOL = { ...SERVER, "protocol.ts": "what the server is asked" };

/** The files of each lab, and what they are for. */
export const LABS: Record<string, Record<string, string>> = {
  timer: SERVER,
  pager: WITH_PROTOCOL,
  file: { ...WITH_PROTOCOL, "client.ts": "a program that calls it" },
  kernel: COMMON,
};

/** The kernel, and all that it and its tests import. */
const KERNEL_FOLDERS = ["kernel", "hw", "host", "libsos", "system", "tests/support"];

/** `sos` is the root of the installation, whose manual the handout links to. */
export function writeLab(name: string, folder: string, sos: URL): void {
  for (const file of Object.keys(LABS[name]!)) {
    const text = Deno.readTextFileSync(new URL(`labs/${name}/${file}`, sos));
    const linked = text.replaceAll("](../../docs/", () => `](${new URL("docs/", sos).pathname}`);
    Deno.writeTextFileSync(join(folder, file), linked);
  }
  if (name !== "kernel") return;
  for (const path of KERNEL_FOLDERS) {
    cpSync(fileURLToPath(new URL(path, sos)), join(folder, path), {
      recursive: true,
      // Of SOS's own tests, only the kernel's can run there.
      filter: (source) => path === "kernel" || !basename(source).endsWith("_test.ts"),
    });
  }
}
