// ls and dir.

import { type FileInfo, isTerminal, lstat, readDirectory, readLink, terminalSize } from "libsos";
import type { Builtins, Invocation } from "../builtin.ts";
import { columns, printable, table } from "../text.ts";
import { isFolder, join } from "./paths.ts";

const KIND_LETTERS: Record<FileInfo["kind"], string> = {
  file: "-",
  directory: "d",
  link: "l",
  character: "c",
  block: "b",
  pipe: "p",
  socket: "s",
};
const PERMISSIONS = "rwxrwxrwx";

function longRow(path: string, name: string): (string | number)[] {
  const { kind, mode, size, modified } = lstat(path);
  const permissions = [...PERMISSIONS].map((letter, index) =>
    mode & (0o400 >> index) ? letter : "-"
  );
  const date = (new Date(modified).toJSON() ?? "?").slice(0, "YYYY-MM-DD HH:MM".length);
  const shown = kind === "link" ? `${name} -> ${readLink(path)}` : name;
  return [KIND_LETTERS[kind] + permissions.join(""), size, date.replace("T", " "), shown];
}

function format(invocation: Invocation, names: string[], pathOf: (name: string) => string): string {
  const output = invocation.descriptors[1];
  if (invocation.options.has("l")) {
    const rows = names.map((name) => invocation.attempt(name, () => longRow(pathOf(name), name)));
    return table(rows.filter((row) => row !== undefined), "lrll");
  }
  const cells = isTerminal(output) && !invocation.options.has("1") && terminalSize(output).columns;
  return cells ? columns(names, cells) : names.map((name) => `${printable(name)}\n`).join("");
}

function list(invocation: Invocation): void {
  const { operands, options } = invocation;
  const paths = (operands.length > 0 ? operands : ["."])
    .filter((path) => invocation.attempt(path, () => lstat(path)));
  const folders = new Set(paths.filter(isFolder));
  const files = paths.filter((path) => !folders.has(path));
  const sections = files.length > 0 ? [format(invocation, files, (path) => path)] : [];
  for (const folder of folders) {
    const names = invocation.attempt(folder, () => readDirectory(folder))
      ?.map(({ name }) => name).filter((name) => options.has("a") || name[0] !== ".").sort();
    const heading = operands.length > 1 ? `${printable(folder)}:\n` : "";
    if (names) sections.push(heading + format(invocation, names, (name) => join(folder, name)));
  }
  invocation.print(sections.join("\n"));
}

export const listCommands: Builtins = {
  ls: {
    usage: "[-la1] [PATH...]",
    summary: "list names; -l details, -a hidden ones",
    operands: [0, Infinity],
    options: "la1",
    run: list,
  },
  dir: {
    usage: "[-a] [PATH...]",
    summary: "list with modes, sizes and times",
    operands: [0, Infinity],
    options: "la",
    run(invocation) {
      invocation.options.add("l");
      list(invocation);
    },
  },
};
