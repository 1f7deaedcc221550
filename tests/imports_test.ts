// Imports run one way, as docs/architecture.md draws them.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import ts from "typescript";

const ROOT = dirname(import.meta.dirname!);
const { imports } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));

/** What each part may import besides itself. The first entry that fits a file applies. */
const ALLOWED: [RegExp, string[]][] = [
  [/^hw\//, []],
  [/^libsos\/abi\//, []],
  [/^kernel\//, ["hw/", "libsos/abi/", "host/worker/host_worker.ts"]],
  [/^host\//, ["hw/", "libsos/"]],
  // The port is a program's side of the contract that a worker's image states.
  [/^libsos\/worker\//, ["libsos/", "host/worker/image.ts"]],
  [/^libsos\//, []],
  [/^servers\/\w+\//, ["libsos/"]],
  [/^apps\/\w+\//, ["libsos/"]],
  [/^system\//, ["hw/", "host/", "kernel/", "libsos/"]],
];

function importsOf(file: string): string[] {
  return ts.preProcessFile(Deno.readTextFileSync(join(ROOT, file))).importedFiles
    .map(({ fileName }) => {
      if (fileName.startsWith(".")) return relative(ROOT, join(ROOT, dirname(file), fileName));
      const own = imports[fileName]?.startsWith("./") || fileName.startsWith("libsos/");
      return own ? join(imports[fileName] ?? fileName) : "";
    })
    .filter(Boolean).map((path) => path.replaceAll(sep, "/"));
}

Deno.test("each part imports only what lies below it", () => {
  const files = ["hw", "host", "kernel", "libsos", "servers", "apps", "system"]
    .flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true }).map((file) =>
        `${folder}/${String(file).replaceAll(sep, "/")}`
      )
    )
    .filter((file) => file.endsWith(".ts") && !file.endsWith("_test.ts"));
  assert.ok(files.length > 100);
  const wrong = files.flatMap((file) => {
    const [part, others] = ALLOWED.find(([part]) => part.test(file)) ?? assert.fail(file);
    const allowed = [part.exec(file)![0], ...others];
    return importsOf(file).filter((path) => !allowed.some((prefix) => path.startsWith(prefix)))
      .map((path) => `${file} imports ${path}`);
  });
  assert.deepEqual(wrong, []);
});
