// Finds the program that `run` or `--init` names, and gives it a path inside the machine.

import { basename, isAbsolute, join, relative, resolve, sep } from "node:path";
import { describe } from "../host/serial/queued_wire.ts";
import { ExitStatus } from "./exit_status.ts";
import type { Init, MachineOptions } from "./options.ts";
import { howToRun, whereElse } from "./program_hints.ts";

const ELF_MAGIC = "\x7fELF";
/** Where an ELF file says which processor it is for, and the value for AArch64. */
const ELF_MACHINE_AT = 18;
const AARCH64 = 183;
const SEARCHED = ["/usr/bin", "/bin"];
const MAX_PROGRAM_BYTES = 1 << 30;

/** A program cannot be started. */
export class ProgramError extends Error {
  constructor(readonly status: number, message: string) {
    super(message);
  }
}

export interface FoundProgram {
  path: string;
  /** As it was written, if `path` is a copy of it. */
  hostPath?: string;
  /** What must be added to /boot for that path to exist. */
  bootFiles?: Record<string, Uint8Array>;
}

function exists(path: string): boolean {
  try {
    return Boolean(Deno.lstatSync(path));
  } catch {
    return false;
  }
}

/** The first bytes of a regular file, one character to each. */
function headOf(path: string): string {
  try {
    if (!Deno.statSync(path).isFile) return "";
    using file = Deno.openSync(path);
    const head = new Uint8Array(ELF_MACHINE_AT + 1);
    return String.fromCharCode(...head.subarray(0, file.readSync(head) ?? 0));
  } catch {
    return "";
  }
}

function isForAnotherProcessor(path: string): boolean {
  const head = headOf(path);
  return head.startsWith(ELF_MAGIC) && head.charCodeAt(ELF_MACHINE_AT) !== AARCH64;
}

/** A host file within the share keeps its neighbours, which a module may import. */
export function inShare(path: string, share: string | undefined): string | undefined {
  if (!share || !exists(share)) return undefined;
  const inside = relative(Deno.realPathSync(share), Deno.realPathSync(path));
  if (isAbsolute(inside) || inside.split(sep)[0] === "..") return undefined;
  return `/home/${inside.split(sep).join("/")}`;
}

function fromHost(program: string, path: string, share: string | undefined): FoundProgram {
  try {
    const { isDirectory, size } = Deno.statSync(path);
    if (isDirectory) throw new Error("it is a folder");
    const way = howToRun(program);
    if (way && ![ELF_MAGIC, "#!"].some((start) => headOf(path).startsWith(start))) {
      throw new Error(way);
    }
    const shared = inShare(path, share);
    if (shared) return { path: shared };
    if (size > MAX_PROGRAM_BYTES) throw new Error("it is larger than 1 GiB");
    const name = basename(path);
    const bootFiles = { [name]: Deno.readFileSync(path) };
    return { path: `/boot/${name}`, hostPath: program, bootFiles };
  } catch (error) {
    const status = error instanceof Deno.errors.NotFound
      ? ExitStatus.notFound
      : ExitStatus.cannotExecute;
    throw new ProgramError(status, `${program}: ${describe(error)}`);
  }
}

/** In order: inside the root, on the host, and for a bare name the root's PATH and /boot. */
export function findProgram(
  program: string,
  { root, share, system }: MachineOptions,
  bootPrograms: string[],
  workingFolder: string,
): FoundProgram {
  const inRoot = (path: string): boolean => root !== undefined && exists(join(root, path));
  const bare = !program.includes("/");
  const rooted = join("/", program);
  if (!bare && inRoot(rooted)) return { path: rooted };
  const onHost = resolve(workingFolder, program);
  // /usr/bin/perl is meant to be the root's, even if the root lacks it and the host has its own.
  if (root && isAbsolute(program) && isForAnotherProcessor(onHost)) return { path: program };
  if (exists(onHost)) return fromHost(program, onHost, share);
  const searched = bare && SEARCHED.map((folder) => `${folder}/${program}`).find(inRoot);
  if (searched) return { path: searched };
  const booted = program.replace(/^\/boot\//, "");
  if (bootPrograms.includes(booted)) return { path: `/boot/${booted}` };
  // The host cannot follow the root's absolute links, or see into NFS. The machine can.
  if (program.startsWith("/") && (root || program.startsWith("/home/"))) return { path: program };
  const hint = whereElse(program, {
    workingFolder,
    searched: root ? SEARCHED.map((folder) => join(root, folder)) : [],
    bootPrograms,
    custom: system !== undefined,
  });
  throw new ProgramError(ExitStatus.notFound, `${program}: no such file${hint}`);
}

/** Rewords a server's message about the first program so that it names it once, as the user did. */
export function inUsersTerms(message: string, init: Init | undefined): string {
  if (!init || !message.startsWith(`${init.path}: `)) return message;
  const name = init.hostPath ?? init.path;
  let cause = message;
  while (cause.startsWith(`${init.path}: `)) cause = cause.slice(`${init.path}: `.length);
  return cause.startsWith(`${name}:`) || /^\/.*:\d+:\d+: /.test(cause)
    ? cause
    : `${name}: ${cause}`;
}
