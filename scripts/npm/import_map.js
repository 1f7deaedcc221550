// deno.json's imports for an npm installation, where each package is a folder that npm installed.

import { existsSync, readFileSync, realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { pathToFileURL } from "node:url";

const SOS = new URL("../../", import.meta.url);
/** Deno imports only ES modules by their path. Each of these has a stand-in beside this file. */
const COMMON_JS = ["esbuild", "typescript"];

const readJson = (url) => JSON.parse(readFileSync(url, "utf8"));

/** The package.json of the package `name`, as the file `importer` finds it. */
function manifestOf(name, importer) {
  const path = createRequire(importer).resolve.paths(name)
    .map((folder) => join(folder, name, "package.json")).find(existsSync);
  if (path === undefined) throw new Error(`the package ${name} is missing`);
  return pathToFileURL(realpathSync(path));
}

/** The file that `import` picks from one entry of a package's `exports`. */
function imported(target) {
  return typeof target === "object" ? imported(target.import ?? target.default) : target;
}

/** The specifiers that a package and its dependencies export, each with its file. */
function exportsOf(name, importer) {
  if (COMMON_JS.includes(name)) return [[name, new URL(`${name}.js`, import.meta.url)]];
  const manifest = manifestOf(name, importer);
  const { exports, dependencies = {} } = readJson(manifest);
  return [
    ...Object.entries(exports).filter(([path]) => !path.includes("*"))
      .map(([path, target]) => [name + path.slice(1), new URL(imported(target), manifest)]),
    ...Object.keys(dependencies).flatMap((dependency) => exportsOf(dependency, manifest)),
  ];
}

export function importMap() {
  const { imports } = readJson(new URL("deno.json", SOS));
  const { dependencies } = readJson(new URL("package.json", SOS));
  const entries = [
    ...Object.entries(imports).filter(([, target]) => target.startsWith("."))
      .map(([name, target]) => [name, new URL(target, SOS)]),
    ...Object.keys(dependencies).flatMap((name) => exportsOf(name, import.meta.url)),
  ];
  return { imports: Object.fromEntries(entries) };
}
