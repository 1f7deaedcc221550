// Turns the paths of the device's user into places on the host, and keeps them inside the folder.

import { FileType } from "../../../libsos/linux/file.ts";
import { failure, type HostFiles } from "./host_files.ts";

/** Matches a path with an empty name, a "." or ".." or a zero byte. */
const NOT_PLAIN = /(^|\/)\.{0,2}(\/|$)|\0/;

// Windows takes a backslash for a slash, and a colon for a drive or a stream. It drops the dots and
// spaces that end a name, so ".. " is "..". Some names are devices in every directory, with any
// extension.
// deno-lint-ignore no-control-regex
const WINDOWS_SYNTAX = /[\\:*?"<>|\x00-\x1f]|[. ]$/;
const WINDOWS_DEVICE = /^(CON|CONIN\$|CONOUT\$|PRN|AUX|NUL|(COM|LPT)[0-9¹²³]) *(\.|$)/i;

const decoder = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

const MAX_SHORT_TEXT = 256;
const isAscii = (byte: number): boolean => byte < 0x80;

export function decodeText(bytes: Uint8Array): string {
  // A call to the decoder costs as much as the host takes to examine a file.
  if (bytes.length <= MAX_SHORT_TEXT && bytes.every(isAscii)) {
    return String.fromCharCode.apply(null, bytes as unknown as number[]);
  }
  try {
    return decoder.decode(bytes.slice());
  } catch {
    throw failure("EILSEQ");
  }
}

function meansMoreOnWindows(name: string): boolean {
  return WINDOWS_SYNTAX.test(name) || WINDOWS_DEVICE.test(name);
}

export function parentOf(place: string): string {
  return place.slice(0, place.lastIndexOf("/")) || "/";
}

export function nameOf(place: string): string {
  return place.slice(place.lastIndexOf("/") + 1);
}

export class Places {
  readonly #prefix: string;

  /** `root` is a real path. */
  constructor(private readonly host: HostFiles, readonly root: string) {
    this.#prefix = root === "/" ? root : `${root}/`;
  }

  /** The path must be plain names, with no symbolic link before the last. */
  of(bytes: Uint8Array): string {
    if (bytes.length === 0) return this.root;
    const place = this.unchecked(bytes);
    if (place.includes("/", this.#prefix.length)) this.#requireNoLinks(parentOf(place));
    return place;
  }

  /** As `of`, for a caller that keeps clear of links by other means. */
  unchecked(bytes: Uint8Array): string {
    const path = decodeText(bytes);
    if (NOT_PLAIN.test(path)) throw failure("EINVAL");
    if (this.host.os === "windows" && path.split("/").some(meansMoreOnWindows)) {
      throw failure("EINVAL");
    }
    return this.#prefix + path;
  }

  /** For a name that is to be made, moved or removed. The folder's own name lies outside it. */
  ofName(bytes: Uint8Array): string {
    if (bytes.length === 0) throw failure("EBUSY");
    return this.of(bytes);
  }

  /** The path that leads to a place, or undefined if the place is outside the folder. */
  pathTo(place: string): string | undefined {
    if (place === this.root) return "";
    return place.startsWith(this.#prefix) ? place.slice(this.#prefix.length) : undefined;
  }

  #requireNoLinks(directory: string): void {
    if (this.host.isPlainDirectory?.(directory)) return;
    if (this.host.realPath(directory) === directory) return;
    // A host that ignores case may only have spelled it differently.
    for (let at = directory; at.length > this.root.length; at = parentOf(at)) {
      const { mode } = this.host.at(at).status();
      if ((mode & FileType.mask) !== FileType.directory) throw failure("ENOTDIR");
    }
  }
}
