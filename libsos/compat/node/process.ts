// node:process, and the global `process`.

import { Failure } from "../../abi/errno.ts";
import { Signal } from "../../linux/signals.ts";
import { STDERR, STDIN, STDOUT } from "../../program/descriptors.ts";
import { chdir, cwd, readTextFile } from "../../program/files.ts";
import { hooks } from "../../program/loop/hooks.ts";
import { nextTick, now } from "../../program/loop/loop.ts";
import { args, env, kill, pid } from "../../program/processes.ts";
import { port } from "../../worker/port.ts";
import { MODULES } from "../catalog.ts";
import { absentMembers, builtin, coded, defineLazily, type Loose } from "../support.ts";
import { umask } from "../system/files.ts";
import { exit, observe, type Observer } from "../system/lifetime.ts";
import {
  cpuUsage,
  EXEC_PATH,
  mainPath,
  manager,
  memoryUsage,
  VERSIONS,
} from "../system/machine.ts";
import { addSignalListener, removeSignalListener, signalNumber } from "../system/signals.ts";
import { EventEmitter } from "./emitter.ts";
import { attempt, checkFunction, checkInteger } from "./errors.ts";
import { signalOf } from "./signals.ts";

const LIFETIME_EVENTS = [
  "exit",
  "beforeExit",
  "uncaughtException",
  "uncaughtExceptionMonitor",
  "unhandledRejection",
];
const started = now();

/** libsos's own `env`, with an ordinary object's methods, and values that become text. */
const environment = new Proxy(env, {
  get: (target, name) => Reflect.get(name in target ? target : Object.prototype, name),
  set: (target, name, value) => Reflect.set(target, name, `${value}`),
  getPrototypeOf: () => Object.prototype,
});

function hrtime(since: [number, number] = [0, 0]): [seconds: number, nanoseconds: number] {
  const nanoseconds = port.now() - since[0] * 1e9 - since[1];
  return [Math.floor(nanoseconds / 1e9), nanoseconds % 1e9];
}

function emitWarning(warning: Loose, type?: Loose, code?: string): void {
  const options = typeof type === "object" ? type : { type, code };
  if (typeof warning === "string") {
    const name = typeof options.type === "string" ? options.type : "Warning";
    warning = Object.assign(new Error(warning), {
      name,
      code: options.code,
      detail: options.detail,
    });
  }
  if (warning.name === "DeprecationWarning" && process.noDeprecation) return;
  nextTick(() => {
    const label = typeof warning.code === "string" ? `[${warning.code}] ` : "";
    console.error("%s", `${label}${warning.name}: ${warning.message}`);
    process.emit("warning", warning);
  });
}

function setExitCode(code: unknown): void {
  hooks.exitCode = code === undefined || code === null
    ? undefined
    : checkInteger("code", typeof code === "string" ? Number(code) : code, -(2 ** 31), 2 ** 31);
}

export const process: Loose = Object.assign(new EventEmitter(), {
  title: "sos",
  version: `v${VERSIONS.node}`,
  versions: { ...VERSIONS },
  release: { name: "node" },
  platform: "linux",
  arch: "arm64",
  config: { variables: {} },
  features: {},
  env: environment,
  argv0: EXEC_PATH,
  execPath: EXEC_PATH,
  execArgv: [],
  allowedNodeEnvironmentFlags: new Set(),

  cwd,
  chdir: (path: string) => attempt("chdir", cwd(), () => chdir(path), path),
  umask: (mask?: number | string) => umask(typeof mask === "string" ? parseInt(mask, 8) : mask),
  getuid: () => manager.getuid().result,
  geteuid: () => manager.geteuid().result,
  getgid: () => manager.getgid().result,
  getegid: () => manager.getegid().result,

  hrtime: Object.assign(hrtime, { bigint: () => BigInt(port.now()) }),
  uptime: () => (now() - started) / 1000,
  cpuUsage: (since = { user: 0 }) => ({ user: cpuUsage().user - since.user, system: 0 }),
  memoryUsage: Object.assign(() => ({ ...memoryUsage(), arrayBuffers: 0 }), {
    rss: () => memoryUsage().rss,
  }),

  nextTick(callback: (...values: unknown[]) => void, ...values: unknown[]): void {
    checkFunction("callback", callback);
    nextTick(() => callback(...values));
  },
  emitWarning,
  exit(code?: unknown): never {
    if (code !== undefined) setExitCode(code);
    exit();
  },
  abort: () => kill(pid(), Signal.SIGABRT),
  kill(target: number, signal: unknown = "SIGTERM"): true {
    try {
      kill(target, signalOf(signal));
      return true;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const failure = coded(new Error(`kill ${error.name}`), error.name);
      throw Object.assign(failure, { errno: -error.code, syscall: "kill" });
    }
  },
  getBuiltinModule(specifier: string): unknown {
    const name = specifier.replace(/^node:/, "");
    return Object.hasOwn(MODULES, name) ? builtin(name) : undefined;
  },
  loadEnvFile(path = ".env"): void {
    const text = attempt("open", path, () => readTextFile(path));
    for (const [name, value] of Object.entries(builtin("util").parseEnv(text))) {
      env[name] ??= `${value}`;
    }
  },
  ...absentMembers("process", "binding dlopen resourceUsage setuid setgid getgroups"),
});

Object.defineProperties(process, {
  exitCode: { enumerable: true, get: () => hooks.exitCode, set: setExitCode },
  [Symbol.toStringTag]: { value: "process" },
});

defineLazily(process, {
  argv: () => [EXEC_PATH, mainPath(), ...args],
  pid,
  ppid: () => manager.getppid().result,
  stdin: () => new (builtin("tty").ReadStream)(STDIN),
  stdout: () => new (builtin("tty").WriteStream)(STDOUT),
  stderr: () => new (builtin("tty").WriteStream)(STDERR),
});

const observer: Observer = {
  thrown(error, origin): boolean {
    process.emit("uncaughtExceptionMonitor", error, origin);
    return process.emit("uncaughtException", error, origin);
  },
  rejected: (reason, promise) => process.emit("unhandledRejection", reason, promise),
  beforeExit: (status) => process.emit("beforeExit", status),
  exit: (status) => process.emit("exit", status),
};

/** For each signal that has listeners, the function that passes it on to them. */
const relays = new Map<string, () => void>();

process.on("newListener", (name: string) => {
  if (LIFETIME_EVENTS.includes(name)) observe(observer);
  const signal = signalNumber(name);
  // Nothing sends a server signals.
  if (signal === undefined || relays.has(name) || !hooks.isProgram) return;
  const relay = (): void => process.emit(name, name, signal);
  addSignalListener(signal, relay);
  relays.set(name, relay);
});

process.on("removeListener", (name: string) => {
  if (!relays.has(name) || process.listenerCount(name) > 0) return;
  removeSignalListener(signalNumber(name)!, relays.get(name)!);
  relays.delete(name);
});

export default process;
