// Commands that read files through: cat, md5 and cp.

import { md5 } from "@noble/hashes/legacy.js";
import { bytesToHex } from "@noble/hashes/utils.js";
import {
  close,
  type FileInfo,
  fstat,
  lstat,
  makeDirectory,
  open,
  readDirectory,
  readLink,
  stat,
  symlink,
  write,
} from "libsos";
import { type Builtins, type Invocation, unlessFailed } from "../builtin.ts";
import { printable } from "../text.ts";
import { eachInput, readPieces, withFile } from "./input.ts";
import { destinations, join, orConsole, sameFile } from "./paths.ts";

/** Writes a piece, blaming `name` if that fails. */
function put(invocation: Invocation, name: string, descriptor: number, piece: Uint8Array): boolean {
  return invocation.attempt(name, () => (write(descriptor, piece), true)) ?? false;
}

function copyFile(invocation: Invocation, from: string, to: string, source: FileInfo): void {
  withFile(open(from), (input) => {
    const output = invocation.attempt(to, () => open(to, "w", source.mode));
    if (output === undefined) return;
    invocation.attempt(
      from,
      () => readPieces(input, (piece) => put(invocation, to, output, piece)),
    );
    // On NFS, a write that failed may come to light only now.
    invocation.attempt(to, () => close(output));
  });
}

/** Whether the place that `path` names is within `folder`. */
function isInside(path: string, folder: FileInfo): boolean {
  let below: FileInfo | undefined;
  for (let parent = path.replace(/[^/]*\/*$/, "") + ".";; parent += "/..") {
    const info = unlessFailed(() => stat(parent));
    if (!info || sameFile(info, below)) return false;
    if (sameFile(info, folder)) return true;
    below = info;
  }
}

/** Copies a file or, if `deep`, a link or a whole folder. Failures are reported as they come. */
export function copy(invocation: Invocation, from: string, to: string, deep: boolean): void {
  invocation.attempt(from, () => {
    const source = deep ? lstat(from) : stat(from);
    const target = unlessFailed(() => stat(to));
    if (source.kind !== "character" && sameFile(source, target)) {
      return invocation.complain(`${from} and ${to} are the same file`);
    }
    if (source.kind === "link") return invocation.attempt(to, () => symlink(readLink(from), to));
    if (source.kind !== "directory") return copyFile(invocation, from, to, source);
    if (!deep) return invocation.complain(`${from}: is a directory; use -r`);
    if (isInside(to, source)) return invocation.complain(`cannot copy ${from} into itself`);
    const entries = readDirectory(from);
    if (target?.kind !== "directory" && !invocation.attempt(to, () => (makeDirectory(to), true))) {
      return;
    }
    for (const { name } of entries) copy(invocation, join(from, name), join(to, name), true);
  });
}

export const contentCommands: Builtins = {
  cat: {
    usage: "[FILE...]",
    summary: "print files, or standard input",
    operands: [0, Infinity],
    options: "",
    slow: true,
    run(invocation) {
      const output = invocation.descriptors[1];
      const outputFile = fstat(output);
      eachInput(invocation, (input, name) => {
        if (
          outputFile.kind === "file" && outputFile.size > 0 && sameFile(outputFile, fstat(input))
        ) {
          return invocation.complain(`${name}: is also the output`);
        }
        readPieces(input, (piece) => put(invocation, "standard output", output, piece));
      });
    },
  },
  cp: {
    usage: "[-r] FROM... TO",
    summary: "copy files; -r folders too",
    operands: [2, Infinity],
    options: "r",
    slow: true,
    run(invocation) {
      const deep = invocation.options.has("r");
      for (const [from, to] of destinations(invocation)) {
        copy(invocation, orConsole(from), orConsole(to), deep);
      }
    },
  },
  md5: {
    usage: "[FILE...]",
    summary: "print MD5 sums",
    operands: [0, Infinity],
    options: "",
    slow: true,
    run: (invocation) =>
      eachInput(invocation, (input, name) => {
        const hash = md5.create();
        readPieces(input, (piece) => hash.update(piece));
        invocation.print(`${bytesToHex(hash.digest())}  ${printable(name)}\n`);
      }),
  },
};
