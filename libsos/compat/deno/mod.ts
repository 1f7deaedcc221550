// The global `Deno`.

import { STDERR, STDIN, STDOUT } from "../../program/descriptors.ts";
import { chdir, cwd } from "../../program/files.ts";
import { hooks } from "../../program/loop/hooks.ts";
import { now } from "../../program/loop/loop.ts";
import { findTimeout } from "../../program/loop/timeouts.ts";
import { args, env, kill, pid } from "../../program/processes.ts";
import { terminalSize } from "../../program/terminal.ts";
import { port } from "../../worker/port.ts";
import { absentMembers, builtin, compat, defineLazily, NO_TLS } from "../support.ts";
import { umask } from "../system/files.ts";
import { exit } from "../system/lifetime.ts";
import * as machine from "../system/machine.ts";
import { addSignalListener, removeSignalListener } from "../system/signals.ts";
import { ChildProcess, Command, signalOf } from "./command.ts";
import { attempt, errors } from "./errors.ts";
import { FsFile, SeekMode } from "./file.ts";
import { operations, toPath } from "./paths.ts";

function checkedName(name: string): string {
  if (name === "" || /[=\0]/.test(name)) {
    throw new TypeError(`"${name}" cannot be the name of a variable`);
  }
  return name;
}

/** A program may use all of its machine. Capabilities confine it, not permissions. */
function permission({ name }: { name: string }): object {
  return {
    state: ["ffi", "import"].includes(name) ? "denied" : "granted",
    partial: false,
    onchange: null,
  };
}

function systemMemoryInfo(): object {
  const { total, free, swap, freeSwap } = machine.systemInfo();
  return {
    total,
    free,
    available: free,
    buffers: 0,
    cached: 0,
    swapTotal: swap,
    swapFree: freeSwap,
  };
}

export const Deno = {
  ...operations,
  errors,
  FsFile,
  SeekMode,
  Command,
  ChildProcess,
  stdin: new FsFile(STDIN),
  stdout: new FsFile(STDOUT),
  stderr: new FsFile(STDERR),
  consoleSize: () => attempt(() => terminalSize()),
  noColor: Boolean(env.NO_COLOR),

  args,
  env: {
    get: (name: string) => env[checkedName(name)],
    has: (name: string) => env[checkedName(name)] !== undefined,
    set: (name: string, value: string) => void (env[checkedName(name)] = `${value}`),
    delete: (name: string) => void delete env[checkedName(name)],
    toObject: () => ({ ...env }),
  },
  cwd: () => attempt(cwd),
  chdir: (path: string | URL) =>
    attempt(() => chdir(toPath(path)), `chdir '${cwd()}' -> '${toPath(path)}'`),
  umask,
  execPath: () => machine.EXEC_PATH,
  exit,
  get exitCode(): number {
    return hooks.exitCode ?? 0;
  },
  set exitCode(code: number) {
    if (!Number.isInteger(code)) throw new TypeError("an exit code must be an integer");
    hooks.exitCode = code;
  },

  kill: (target: number, signal: string | number = "SIGTERM") =>
    attempt(() => kill(target, signalOf(signal))),
  addSignalListener: (signal: string, listener: () => void) =>
    addSignalListener(signalOf(signal), listener),
  removeSignalListener: (signal: string, listener: () => void) =>
    removeSignalListener(signalOf(signal), listener),
  refTimer: (id: unknown) => void findTimeout(id)?.ref(),
  unrefTimer: (id: unknown) => void findTimeout(id)?.unref(),

  version: { deno: machine.VERSIONS.deno },
  build: {
    target: "aarch64-unknown-linux-gnu",
    arch: "aarch64",
    os: "linux",
    vendor: "unknown",
    env: "gnu",
  },
  hostname: () => machine.uname().host,
  osRelease: () => machine.uname().release,
  osUptime: () => Math.floor(now() / 1000),
  loadavg: () => machine.systemInfo().loads,
  systemMemoryInfo,
  memoryUsage: machine.memoryUsage,
  networkInterfaces: () => [],
  uid: () => machine.manager.getuid().result,
  gid: () => machine.manager.getgid().result,

  inspect: (value: unknown, options?: object) => port.inspect(value, { ...options }),
  permissions: {
    querySync: permission,
    requestSync: permission,
    query: (asked: { name: string }) => Promise.resolve(permission(asked)),
    request: (asked: { name: string }) => Promise.resolve(permission(asked)),
    ...absentMembers("Deno.permissions", "revoke revokeSync"),
  },

  ...absentMembers("Deno", "listenTls connectTls startTls", NO_TLS),
  ...absentMembers("Deno", "upgradeWebSocket", "use the package ws, which runs on node:http"),
  ...absentMembers("Deno", "resolveDns", "use lookup of node:dns"),
  ...absentMembers("Deno", "listenDatagram createHttpClient test bench dlopen openKv cron"),
};

const sockets = () => compat<Record<string, unknown>>("network/deno_sockets.ts");

defineLazily(Deno, {
  serve: () => compat<Record<string, unknown>>("network/serve.ts").serve,
  listen: () => sockets().listen,
  connect: () => sockets().connect,
  pid,
  ppid: () => machine.manager.getppid().result,
  mainModule: () => builtin("url").pathToFileURL(machine.mainPath()).href,
});
