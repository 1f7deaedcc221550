// Listing a directory, a page of READDIR at a time.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { DirectoryEntry } from "../systems/file_system.ts";
import type { Session } from "./session.ts";
import {
  MAX_PATH_BYTES,
  Procedure,
  readFileId,
  readOptionalAttributes,
  VERIFIER_BYTES,
} from "./wire.ts";
import { malformed } from "./xdr.ts";

const PAGE_BYTES = 32 << 10;
const COOKIE_BYTES = 8;
const START = "00".repeat(COOKIE_BYTES);
const MAX_ENTRIES = 1 << 20;
/** How often to start over when the directory changes so that the server drops our place in it. */
const MAX_RESTARTS = 4;

async function readPages(session: Session, handle: string): Promise<DirectoryEntry[]> {
  const entries = new Map<string, DirectoryEntry>();
  const visited = new Set<string>();
  let [cookie, verifier, count] = [START, START, 0];
  for (let ended = false; !ended;) {
    if (visited.has(cookie) || count > MAX_ENTRIES) throw malformed("a directory has no end");
    visited.add(cookie);
    const page = await session.call(
      Procedure.readDirectory,
      (call) => call.hex(handle).fixedHex(cookie).fixedHex(verifier).word(PAGE_BYTES),
    );
    readOptionalAttributes(page);
    verifier = page.fixedHex(VERIFIER_BYTES);
    for (; page.bool(); count++) {
      const [inode, name] = [readFileId(page), page.string(MAX_PATH_BYTES)];
      cookie = page.fixedHex(COOKIE_BYTES);
      if (/^$|[/\0]/.test(name)) throw malformed("a name that no file can have");
      if (name !== "." && name !== "..") entries.set(name, { name, inode, type: 0 });
    }
    ended = page.bool();
  }
  return [...entries.values()];
}

export async function listDirectory(session: Session, handle: string): Promise<DirectoryEntry[]> {
  for (let restarts = 0;; restarts++) {
    try {
      return await readPages(session, handle);
    } catch (error) {
      const lostPlace = error instanceof Failure && error.code === Errno.EAGAIN;
      if (!lostPlace || restarts === MAX_RESTARTS) throw error;
    }
  }
}
