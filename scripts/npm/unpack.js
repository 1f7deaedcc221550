// Makes an installed SOS into something that Deno will run.
//
// Deno does not strip the types of files under node_modules. So the first run copies SOS to the
// user's cache folder, beside links to the libraries that npm installed. There it is an ordinary
// project, whose libraries Deno resolves as Node would, and no run needs a network.

import { createHash } from "node:crypto";
import fs from "node:fs";
import { createRequire } from "node:module";
import { homedir, tmpdir } from "node:os";
import { dirname, join, sep } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";

const INSTALLED = fileURLToPath(new URL("../../", import.meta.url));
const MANIFEST = join(INSTALLED, "package.json");

const shortHash = (text) => createHash("sha256").update(text).digest("hex").slice(0, 12);
const readJson = (path) => JSON.parse(fs.readFileSync(path, "utf8"));
const remove = (path) => fs.rmSync(path, { recursive: true, force: true });

/** The same as `defaultCacheFolder` in host/build/cache_folder.ts, which Node cannot import. */
function cacheFolder() {
  const { SOS_CACHE, XDG_CACHE_HOME, LOCALAPPDATA } = process.env;
  const usual = join(homedir(), process.platform === "darwin" ? "Library/Caches" : ".cache");
  return SOS_CACHE || join(XDG_CACHE_HOME || LOCALAPPDATA || usual, "sos");
}

function copyFolder(from, to) {
  fs.mkdirSync(to, { recursive: true });
  for (const entry of fs.readdirSync(from, { withFileTypes: true })) {
    if (entry.name === "node_modules" || entry.name === ".git") continue;
    const copy = entry.isDirectory() ? copyFolder : fs.copyFileSync;
    copy(join(from, entry.name), join(to, entry.name));
  }
}

/** Where npm put each library. */
function libraries() {
  // Node gives no paths for the name of a built-in module, so they are asked for under another.
  const searched = createRequire(MANIFEST).resolve.paths("any-package");
  return Object.keys(readJson(MANIFEST).dependencies).map((name) => {
    const path = searched.map((folder) => join(folder, name)).find(fs.existsSync);
    if (path === undefined) throw new Error(`the package ${name} is missing`);
    return [name, fs.realpathSync(path)];
  });
}

function fill(folder, links) {
  copyFolder(INSTALLED, folder);
  for (const [name, path] of links) {
    const link = join(folder, "node_modules", name);
    fs.mkdirSync(dirname(link), { recursive: true });
    fs.symlinkSync(path, link, "junction");
  }
}

/** The copy appears whole, by a rename, so several runs may make it at once. */
function unpackInto(parent, name, links) {
  const folder = join(parent, name);
  if (fs.existsSync(folder)) return folder;
  fs.mkdirSync(parent, { recursive: true });
  const draft = fs.mkdtempSync(`${folder}-`);
  try {
    fill(draft, links);
    fs.renameSync(draft, folder);
  } catch (error) {
    remove(draft);
    if (!fs.existsSync(folder)) throw error;
  }
  for (const older of fs.readdirSync(parent)) {
    if (!older.startsWith(name)) remove(join(parent, older));
  }
  return folder;
}

/** The folder to run SOS from, and whether it is a copy. A checkout runs where it is. */
export function unpack() {
  if (!INSTALLED.split(sep).includes("node_modules")) return { folder: INSTALLED, copied: false };
  const links = libraries();
  // Installing again, even the same version, makes a new file.
  const { ino, mtimeMs, birthtimeMs } = fs.statSync(MANIFEST);
  const name = shortHash(JSON.stringify([readJson(MANIFEST), ino, mtimeMs, birthtimeMs, links]));
  try {
    const parent = join(cacheFolder(), "packages", shortHash(INSTALLED));
    return { folder: unpackInto(parent, name, links), copied: true };
  } catch {
    const parent = fs.mkdtempSync(join(tmpdir(), "sos-"));
    process.on("exit", () => remove(parent));
    return { folder: unpackInto(parent, name, links), copied: true };
  }
}
