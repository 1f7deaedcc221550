// Imports run one way: between the parts, as docs/architecture.md draws them, and within the kernel
// and each server.

import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import ts from "typescript";

const ROOT = dirname(import.meta.dirname!);
const { imports } = JSON.parse(Deno.readTextFileSync(join(ROOT, "deno.json")));

/** What each part may import besides itself. The first entry that fits a file applies. */
const ALLOWED: [RegExp, string[]][] = [
  // The board and a guest's board share these models, so they need nothing of the processor's.
  [/^hw\/devices\//, ["hw/host.ts"]],
  [/^hw\//, []],
  [/^libsos\/abi\//, []],
  [/^kernel\//, ["hw/", "libsos/abi/"]],
  [/^host\//, ["hw/", "libsos/", "deno.json", "package.json"]],
  // The port is a program's side of the contract that a worker's image states.
  [/^libsos\/worker\//, ["libsos/", "host/worker/image.ts"]],
  [/^libsos\//, []],
  [/^servers\/vmm\//, ["libsos/", "hw/devices/"]],
  [/^servers\/\w+\//, ["libsos/"]],
  [/^apps\/\w+\//, ["libsos/"]],
  [/^system\//, ["hw/", "host/", "kernel/", "libsos/"]],
];

/**
 * The kernel's layers, lowest first, as docs/kernel-source.md lists them. At run time a file imports
 * only from its own layer and those below. A file's layer is the first that names it or its folder.
 */
const KERNEL_LAYERS = [
  [
    "costs.ts",
    "host.ts",
    "gic.ts",
    "work.ts",
    "scheduling/thread_queue.ts",
    "scheduling/release_queue.ts",
  ],
  ["objects/", "core.ts", "kernel.ts"],
  ["memory/", "debug/", "observer.ts"],
  ["extensions/hooks.ts", "extensions/dispatcher.ts", "extensions/non_preemption.ts"],
  ["scheduling/"],
  ["ipc/"],
  ["budget.ts", "interrupts.ts", "extensions/", "lifetime.ts", "virtualization/"],
  ["invoke/"],
  ["syscall.ts", "execute.ts", "step.ts", "boot.ts", "invariants.ts"],
];

function sourcesIn(folder: string): string[] {
  return readdirSync(join(ROOT, folder), { recursive: true })
    .map((file) => `${folder}/${String(file).replaceAll(sep, "/")}`)
    .filter((file) => file.endsWith(".ts") && !file.endsWith("_test.ts"));
}

function importsOf(file: string, text = Deno.readTextFileSync(join(ROOT, file))): string[] {
  return ts.preProcessFile(text).importedFiles
    .map(({ fileName }) => {
      if (fileName.startsWith(".")) return relative(ROOT, join(ROOT, dirname(file), fileName));
      const own = imports[fileName]?.startsWith("./") || fileName.startsWith("libsos/");
      return own ? join(imports[fileName] ?? fileName) : "";
    })
    .filter(Boolean).map((path) => path.replaceAll(sep, "/"));
}

Deno.test("each part imports only what lies below it", () => {
  const files = ["hw", "host", "kernel", "libsos", "servers", "apps", "system"].flatMap(sourcesIn);
  assert.ok(files.length > 100);
  const wrong = files.flatMap((file) => {
    const [part, others] = ALLOWED.find(([part]) => part.test(file)) ?? assert.fail(file);
    const allowed = [part.exec(file)![0], ...others];
    return importsOf(file).filter((path) => !allowed.some((prefix) => path.startsWith(prefix)))
      .map((path) => `${file} imports ${path}`);
  });
  assert.deepEqual(wrong, []);
});

/** Types may refer to each other freely, so only the imports that are left at run time count. */
function runTimeImportsOf(file: string): string[] {
  const text = Deno.readTextFileSync(join(ROOT, file));
  return importsOf(file, text.replace(/^(import|export) type [^;=]* from "[^"]*";/gm, ""));
}

/** One cycle for each import that closes one. */
function cyclesIn(folder: string): string[] {
  const done = new Set<string>();
  const visit = (file: string, path: string[]): string[] => {
    if (path.includes(file)) return [[...path.slice(path.indexOf(file)), file].join(" -> ")];
    if (done.has(file) || !file.startsWith(`${folder}/`)) return [];
    done.add(file);
    return runTimeImportsOf(file).flatMap((next) => visit(next, [...path, file]));
  };
  return sourcesIn(folder).flatMap((file) => visit(file, []));
}

for (
  const folder of [
    "kernel",
    ...readdirSync(join(ROOT, "servers")).map((at) => `servers/${at}`),
  ]
) {
  Deno.test(`${folder} has no cycle of imports`, () => assert.deepEqual(cyclesIn(folder), []));
}

Deno.test("each layer of the kernel imports only what lies below it", () => {
  const layerOf = (file: string): number => {
    const layer = KERNEL_LAYERS.findIndex((names) =>
      names.some((name) => file.startsWith(`kernel/${name}`))
    );
    return layer >= 0 ? layer : assert.fail(`${file} is in none of KERNEL_LAYERS`);
  };
  const wrong = sourcesIn("kernel").flatMap((file) => {
    const layer = layerOf(file);
    return runTimeImportsOf(file)
      .filter((path) => path.startsWith("kernel/") && layerOf(path) > layer)
      .map((path) => `${file} imports ${path}`);
  });
  assert.deepEqual(wrong, []);
});

Deno.test("the kernel reaches dispatchers and non-preemption only through its hooks", () => {
  const users = sourcesIn("kernel").filter((file) =>
    runTimeImportsOf(file).some((path) => /extensions\/(dispatcher|non_preemption)/.test(path))
  );
  assert.deepEqual(users, ["kernel/extensions/hooks.ts"]);
});
