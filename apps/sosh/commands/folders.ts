// Commands that move among folders and change what is in them.

import {
  chdir,
  close,
  cwd,
  Errno,
  exists,
  Failure,
  lstat,
  makeDirectory,
  Open,
  open,
  readDirectory,
  remove,
  removeDirectory,
  rename,
} from "libsos";
import { AT_FDCWD } from "../../../libsos/linux/file.ts";
import { linux } from "../../../libsos/program/calls.ts";
import { type Builtins, type Invocation, unlessFailed } from "../builtin.ts";
import { printable } from "../text.ts";
import { copy } from "./contents.ts";
import { baseName, destinations, isFolder, join } from "./paths.ts";

function removeTree(invocation: Invocation, path: string): void {
  invocation.attempt(path, () => {
    if (lstat(path).kind !== "directory") return remove(path);
    for (const { name } of readDirectory(path)) removeTree(invocation, join(path, name));
    removeDirectory(path);
  });
}

/** Between mounts a move is a copy, and the source goes only if all of it arrived. */
function move(invocation: Invocation, from: string, to: string): void {
  lstat(from);
  const earlier = invocation.status;
  invocation.attempt(to, () => {
    try {
      return rename(from, to);
    } catch (error) {
      if (!(error instanceof Failure) || error.code !== Errno.EXDEV) throw error;
    }
    invocation.status = 0;
    copy(invocation, from, to, true);
    if (invocation.status === 0) removeTree(invocation, from);
  });
  invocation.status ||= earlier;
}

function makeWithParents(path: string): void {
  const names = path.split("/");
  for (let depth = 1; depth <= names.length; depth++) {
    const folder = names.slice(0, depth).join("/");
    if (folder !== "" && !isFolder(folder)) makeDirectory(folder);
  }
}

export const folderCommands: Builtins = {
  cd: {
    usage: "[FOLDER | -]",
    summary: "change the working directory",
    operands: [0, 1],
    run(invocation) {
      const { operands: [given], shell } = invocation;
      const previous = unlessFailed(cwd) ?? "/";
      let folder = given ?? (shell.variable("HOME") || "/home");
      if (given === "-") folder = shell.variable("OLDPWD") || previous;
      invocation.attempt(folder, () => {
        chdir(folder);
        shell.setVariable("OLDPWD", previous);
        shell.setVariable("PWD", cwd());
      });
    },
  },
  pwd: {
    usage: "",
    summary: "print the working directory",
    operands: [0, 0],
    run: (invocation) => invocation.print(`${printable(cwd())}\n`),
  },
  touch: {
    usage: "[-c] FILE...",
    summary: "make files, or set their times to now",
    operands: [1, Infinity],
    options: "c",
    fallback: true,
    run(invocation) {
      for (const path of invocation.operands) {
        invocation.attempt(path, () => {
          // A null pointer for the times means now.
          if (exists(path)) linux.utimensat({ dirfd: AT_FDCWD, path, times: 0, flags: 0 });
          else if (!invocation.options.has("c")) close(open(path, Open.writeOnly | Open.create));
        });
      }
    },
  },
  mkdir: {
    usage: "[-p] FOLDER...",
    summary: "make folders; -p their parents too",
    operands: [1, Infinity],
    options: "p",
    run(invocation) {
      const make = invocation.options.has("p") ? makeWithParents : makeDirectory;
      for (const path of invocation.operands) invocation.attempt(path, () => make(path));
    },
  },
  rmdir: {
    usage: "FOLDER...",
    summary: "remove empty folders",
    operands: [1, Infinity],
    options: "",
    run(invocation) {
      for (const path of invocation.operands) invocation.attempt(path, () => removeDirectory(path));
    },
  },
  rm: {
    usage: "[-rf] PATH...",
    summary: "remove; -r full folders, -f if present",
    operands: [1, Infinity],
    options: "rf",
    run(invocation) {
      const { operands, options } = invocation;
      for (const path of operands) {
        invocation.attempt(path, () => {
          if ([".", "..", "/"].includes(baseName(path))) {
            return invocation.complain(`${path}: refusing to remove '.', '..' or '/'`);
          }
          try {
            const { kind } = lstat(path.replace(/\/+$/, ""));
            if (kind !== "directory") remove(path);
            else if (options.has("r")) removeTree(invocation, path);
            else removeDirectory(path);
          } catch (error) {
            const code = error instanceof Failure && error.code;
            if (code === Errno.ENOTEMPTY) {
              invocation.complain(`${path}: directory not empty; use -r`);
            } else if (code !== Errno.ENOENT || !options.has("f")) throw error;
          }
        });
      }
    },
  },
  mv: {
    usage: "FROM... TO",
    summary: "rename or move",
    operands: [2, Infinity],
    options: "",
    run(invocation) {
      for (const [from, to] of destinations(invocation)) {
        invocation.attempt(from, () => move(invocation, from, to));
      }
    },
  },
};
