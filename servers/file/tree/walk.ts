// Turning a path into a place in the tree, as path_resolution(7) describes.
//
// Every link is read and followed here, in the program's own tree. So an absolute link in the root
// folder resolves inside it, ".." stops at "/", and no file system is ever asked to follow anything.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { Access, AT_FDCWD, FileType, NAME_MAX, Resolve } from "../../../libsos/linux/file.ts";
import type { Call } from "../calls/call.ts";
import type { Awaitable } from "../systems/file_system.ts";
import { encodeName } from "./names.ts";
import { asFailure } from "../waiting.ts";
import type { State } from "../state.ts";
import type { Entry } from "./entry.ts";
import { requireAccess, type User } from "./permissions.ts";

const MAX_LINKS = 40;
const SLASH = 0x2f;
const MAX_BYTES_PER_UNIT = 3;

/**
 * What to do when the last name is a symbolic link: `follow` it; `keep` it unless a slash comes
 * after it; or take the `name` as it stands, to create, remove or rename it.
 */
export type LastLink = "follow" | "keep" | "name";

export interface Place {
  directory: Entry;
  /** The last name, which is "" for the path "/". */
  name: string;
  /** Undefined if nothing has that name. */
  entry: Entry | undefined;
  endsInSlash: boolean;
  /** Whether `entry` was found under `name`, and not by a dot, a mount or a link in /proc. */
  direct: boolean;
}

export interface WalkRules {
  /** The `Resolve` bits of openat2(2). */
  resolve?: number;
  /** Whose right to search each directory is checked, if not the caller's effective user's. */
  user?: User;
  /** A hint that the file will be opened for reading. */
  toRead?: boolean;
}

const ORDINARY: WalkRules = {};
/** With either of these, the directory that the walk starts in is as far up as it may go. */
const SCOPED = Resolve.beneath | Resolve.inRoot;

export function walk(
  call: Call,
  dirfd: number,
  path: string,
  last: LastLink,
  rules: WalkRules = ORDINARY,
): Promise<Place> {
  if (path === "") throw new Failure(Errno.ENOENT);
  const { client } = call;
  const { resolve = 0 } = rules;
  if (path.charCodeAt(0) === SLASH && !(resolve & Resolve.inRoot)) {
    if (resolve & Resolve.beneath) throw new Failure(Errno.EXDEV);
    return walkFrom(call, client.view.root.root, path, last, rules, true);
  }
  const start = dirfd === AT_FDCWD ? client.directory : client.descriptor(dirfd).file.entry;
  return walkFrom(call, start, path, last, rules, true);
}

/** The entry at a path, which must exist. */
export async function find(
  call: Call,
  dirfd: number,
  path: string,
  last: LastLink,
): Promise<Entry> {
  return existing(await walk(call, dirfd, path, last));
}

export function existing({ entry }: Place): Entry {
  if (!entry) throw new Failure(Errno.ENOENT);
  return entry;
}

async function walkFrom(
  call: Call,
  start: Entry,
  path: string,
  last: LastLink,
  rules: WalkRules,
  trust: boolean,
): Promise<Place> {
  const { tree } = call.state;
  const { resolve = 0, user = call.client.settings, toRead = false } = rules;
  const root = resolve & SCOPED ? start : call.client.view.root.root;
  let first = firstEntry(call, start, path, toRead);
  const relocating = first === "unknown" && relocateIfNeeded(call, start, path);
  if (relocating) await relocating;
  let directory = start;
  let rest = path;
  let at = skipSlashes(rest, 0);
  let links = 0;
  while (at < rest.length) {
    const slash = rest.indexOf("/", at);
    const end = slash < 0 ? rest.length : slash;
    const name = rest.slice(at, end);
    at = skipSlashes(rest, end);
    const isLast = at === rest.length;
    if (!directory.isDirectory) throw new Failure(Errno.ENOTDIR);
    if (user.uid !== 0) await requireAccess(call, directory, Access.execute, user);
    if (name.length * MAX_BYTES_PER_UNIT > NAME_MAX && encodeName(name).length > NAME_MAX) {
      throw new Failure(Errno.ENAMETOOLONG);
    }

    let entry: Entry | undefined;
    let direct = false;
    if (name === ".") entry = directory;
    else if (name === "..") {
      if (directory === root && resolve & Resolve.beneath) throw new Failure(Errno.EXDEV);
      entry = directory === root ? root : directory.above;
      // A directory on the way may have been moved out from under the start meanwhile.
      if (resolve & SCOPED && !isWithin(entry, root)) throw new Failure(Errno.EAGAIN);
    } else if (first !== "unknown") {
      entry = first;
      first = "unknown";
      direct = entry !== undefined;
    } else {
      try {
        const child = tree.child(directory, name, trust && !isLast, toRead && isLast);
        entry = child instanceof Promise ? await child : child;
      } catch (error) {
        // A directory that was taken on trust may have been replaced.
        if (!trust || !directory.mount.external) throw error;
        asFailure(error);
        return walkFrom(call, start, path, last, rules, false);
      }
      direct = entry?.parent === directory;
    }
    if (entry) requireSameMount(resolve, directory, entry);

    const follows = !isLast || last === "follow" || (last === "keep" && slash >= 0);
    if (follows && entry?.type === FileType.symlink) {
      if (++links > MAX_LINKS || resolve & Resolve.noSymlinks) throw new Failure(Errno.ELOOP);
      const target: Entry | string =
        await (entry.mount.links?.resolve(entry, call) ?? readLink(entry));
      if (typeof target === "string") {
        if (target === "") throw new Failure(Errno.ENOENT);
        if (target.charCodeAt(0) === SLASH) {
          if (resolve & Resolve.beneath) throw new Failure(Errno.EXDEV);
          requireSameMount(resolve, directory, root);
          directory = root;
        }
        rest = target + rest.slice(end);
        at = skipSlashes(rest, 0);
        continue;
      }
      if (resolve & Resolve.noMagicLinks) throw new Failure(Errno.ELOOP);
      if (resolve & SCOPED) throw new Failure(Errno.EXDEV);
      requireSameMount(resolve, directory, target);
      await relocateIfNeeded(call, target, rest);
      entry = target;
      direct = false;
    }
    if (isLast) {
      if (slash >= 0 && last !== "name" && entry?.isDirectory === false) {
        throw new Failure(Errno.ENOTDIR);
      }
      return { directory, name, entry, endsInSlash: slash >= 0, direct };
    }
    if (!entry) throw new Failure(Errno.ENOENT);
    directory = entry;
  }
  return { directory, name: "", entry: directory, endsInSlash: true, direct: false };
}

/** The entry of a path's first name, if looking for it also shows that `start` has not moved. */
function firstEntry(
  { state }: Call,
  start: Entry,
  path: string,
  toRead: boolean,
): Entry | undefined | "unknown" {
  const slash = path.indexOf("/");
  const name = slash < 0 ? path : path.slice(0, slash);
  if (name === "" || name === "." || name === "..") return "unknown";
  return state.tree.childIfUnmoved(start, name, toRead && slash < 0);
}

/** Somebody else may have moved a directory since it was opened. Finding out costs a call. */
function relocateIfNeeded({ state }: Call, start: Entry, path: string): Awaitable<void> {
  const { locate, findsByPath } = start.mount.system;
  if (locate && (findsByPath || start.removed || path.includes(".."))) {
    return state.tree.relocate(start);
  }
}

function requireSameMount(resolve: number, from: Entry, to: Entry): void {
  if (resolve & Resolve.noMountCrossing && from.mount !== to.mount) throw new Failure(Errno.EXDEV);
}

function isWithin(start: Entry, directory: Entry): boolean {
  let entry = start;
  while (entry !== directory && entry.above !== entry) entry = entry.above;
  return entry === directory;
}

function skipSlashes(path: string, from: number): number {
  let at = from;
  while (at < path.length && path.charCodeAt(at) === SLASH) at++;
  return at;
}

export function readLink(link: Entry): Awaitable<string> {
  if (link.linkTarget !== undefined) return link.linkTarget;
  const target = link.mount.system.readLink(link);
  if (typeof target === "string" && !link.mount.external) link.linkTarget = target;
  return target;
}

/** What `readlink` gives for a link. */
export async function linkText(call: Call, link: Entry): Promise<string> {
  const target = await (link.mount.links?.resolve(link, call) ?? readLink(link));
  return typeof target === "string" ? target : shownPath(call.state, target);
}

/** How /proc names an open file. */
export async function shownPath({ mounts, tree }: State, entry: Entry): Promise<string> {
  if (entry.mount === mounts.anonymous) return entry.name;
  await tree.relocate(entry);
  return entry.removed ? `${entry.path} (deleted)` : entry.path;
}
