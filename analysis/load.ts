// Loads a module together with a kernel whose source has been changed. Nothing in the project's
// folder is written, and the kernel that is already loaded is not affected.

import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { esbuild, stopEsbuild } from "../host/build/esbuild.ts";
import { type Overlay, pathOf, ROOT } from "./source.ts";

/** Replaces the one place in `file` that has the text `from`. */
export type Edit = [file: string, from: string, to: string];

export function overlayOf(edits: Edit[]): Overlay {
  const overlay: Overlay = new Map();
  for (const [file, from, to] of edits) {
    const parts = (overlay.get(file) ?? Deno.readTextFileSync(join(ROOT, file))).split(from);
    if (parts.length !== 2) throw new Error(`${file} should have this once: ${from}`);
    overlay.set(file, parts.join(to));
  }
  return overlay;
}

/** The exports of all of `modules`. The board and the host's parts are shared with the caller. */
export async function loadWith<Exports>(overlay: Overlay, ...modules: URL[]): Promise<Exports> {
  const contents = modules.map((url) => `export * from ${JSON.stringify(fileURLToPath(url))};`);
  const folder = await Deno.makeTempDir({ prefix: "sos-kernel-" });
  const outfile = join(folder, "kernel.js");
  try {
    await (await esbuild()).build({
      stdin: { contents: contents.join("\n"), resolveDir: ROOT },
      outfile,
      bundle: true,
      format: "esm",
      logLevel: "silent",
      plugins: [{
        name: "overlay",
        setup(build) {
          build.onResolve({ filter: /./ }, ({ path, resolveDir }) => {
            const url = path.startsWith(".")
              ? pathToFileURL(join(resolveDir, path)).href
              : import.meta.resolve(path);
            const file = url.startsWith("file:") ? fileURLToPath(url) : "";
            if (!file.endsWith(".ts")) return { path, external: true };
            return /^(hw|host)\//.test(pathOf(file))
              ? { path: url, external: true }
              : { path: file };
          });
          build.onLoad({ filter: /\.ts$/ }, ({ path }) => {
            const contents = overlay.get(pathOf(path));
            return contents === undefined ? undefined : { contents, loader: "ts" };
          });
        },
      }],
    });
    return await import(pathToFileURL(outfile).href);
  } finally {
    await stopEsbuild();
    await Deno.remove(folder, { recursive: true });
  }
}
