// Listing a directory, a page of READDIR at a time, and finding where a directory is.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Location, Node } from "../systems/file_system.ts";
import { asFailure } from "../waiting.ts";
import { getAttributes, lookup } from "./procedures.ts";
import type { Session } from "./session.ts";
import {
  MAX_PATH_BYTES,
  Procedure,
  readOptionalAttributes,
  type ServerAttributes,
  VERIFIER_BYTES,
} from "./wire.ts";
import { malformed } from "./xdr.ts";

const PAGE_BYTES = 32 << 10;
const COOKIE_BYTES = 8;
const START = "00".repeat(COOKIE_BYTES);
const MAX_DEPTH = MAX_PATH_BYTES / 2;
const MAX_ENTRIES = 1 << 20;
/** How often to start over when the directory changes so that the server drops our place in it. */
const MAX_RESTARTS = 4;

export interface Listing {
  /** The server's file system that the directory is on, if it said. */
  fileSystem: bigint | undefined;
  /** By name. */
  fileIds: Map<string, bigint>;
}

async function readPages(session: Session, handle: string): Promise<Listing> {
  const listing: Listing = { fileSystem: undefined, fileIds: new Map() };
  const visited = new Set<string>();
  let [cookie, verifier, count] = [START, START, 0];
  for (let ended = false; !ended;) {
    if (visited.has(cookie) || count > MAX_ENTRIES) throw malformed("a directory has no end");
    visited.add(cookie);
    const page = await session.call(
      Procedure.readDirectory,
      (call) => call.hex(handle).fixedHex(cookie).fixedHex(verifier).word(PAGE_BYTES),
    );
    listing.fileSystem = readOptionalAttributes(page)?.fileSystem ?? listing.fileSystem;
    verifier = page.fixedHex(VERIFIER_BYTES);
    for (; page.bool(); count++) {
      const [fileId, name] = [page.exactHyper(), page.string(MAX_PATH_BYTES)];
      cookie = page.fixedHex(COOKIE_BYTES);
      if (/^$|[/\0]/.test(name)) throw malformed("a name that no file can have");
      if (name !== "." && name !== "..") listing.fileIds.set(name, fileId);
    }
    ended = page.bool();
  }
  return listing;
}

export async function listDirectory(session: Session, handle: string): Promise<Listing> {
  for (let restarts = 0;; restarts++) {
    try {
      return await readPages(session, handle);
    } catch (error) {
      const lostPlace = error instanceof Failure && error.code === Errno.EAGAIN;
      if (!lostPlace || restarts === MAX_RESTARTS) throw error;
    }
  }
}

function isSameFile(one: ServerAttributes | undefined, other: ServerAttributes): boolean {
  return one?.fileId === other.fileId && one.fileSystem === other.fileSystem;
}

/** Climbs by ".." to the root. The names that the node had are tried before a parent is listed. */
export async function locateDirectory(session: Session, start: Node): Promise<Location> {
  const names: string[] = [];
  try {
    const root = await getAttributes(session, (await session.mounted()).root);
    let handle = start.key as string;
    let attributes = await getAttributes(session, handle);
    if (attributes.links === 0) return "nowhere";
    for (let node: Node | undefined = start; !isSameFile(root, attributes); node = node?.parent) {
      const parent = await lookup(session, handle, "..");
      if (!parent || isSameFile(parent.attributes, attributes)) return "somewhere";
      const guess = node?.parent && await lookup(session, parent.handle, node.name);
      const name = isSameFile(guess?.attributes, attributes)
        ? node!.name
        : (await listDirectory(session, parent.handle)).fileIds.entries()
          .find(([, fileId]) => fileId === attributes.fileId)?.[0];
      // A server may give the old parent of a directory that was moved behind its back.
      if (name === undefined || names.unshift(name) > MAX_DEPTH) return "somewhere";
      ({ handle, attributes } = parent);
    }
    return names;
  } catch (error) {
    return asFailure(error).code === Errno.ESTALE ? "nowhere" : "unknown";
  }
}
