import { mkdir, mkdtemp, readdir, rm, stat, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { extname, join } from "node:path";

const root = await mkdtemp(join(tmpdir(), "walk-"));
await mkdir(join(root, "src/lib"), { recursive: true });
await Promise.all(["a.md", "src/b.ts", "src/lib/c.ts"].map((name) => writeFile(join(root, name), name)));
for (const name of (await readdir(root, { recursive: true })).sort()) {
  if (extname(name) === ".ts") console.log(name, (await stat(join(root, name))).size);
}
await rm(root, { recursive: true });
