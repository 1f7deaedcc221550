// What `import ... from "sos"` means in an npm installation, under Node or Deno.
//
// SOS needs a Deno with its own flags, and TypeScript. So each sandbox or machine runs in a Deno
// process of its own (library_host.ts), and the objects here stand for those in that process.

import { Buffer } from "node:buffer";
import { resolve } from "node:path";
import process from "node:process";
import { fileURLToPath } from "node:url";
import { Channel, CloneError } from "./channel.js";
import { cannotStart, startDeno } from "./deno.js";

export const ExitStatus = {
  usage: 2,
  timeout: 124,
  failed: 125,
  cannotExecute: 126,
  notFound: 127,
  hungUp: 141,
};

export class UsageError extends Error {
  name = "UsageError";
}

export class GuestError extends Error {}

const DISPOSE = Symbol.asyncDispose ?? Symbol.for("Symbol.asyncDispose");
const IN_PROCESS =
  "needs SOS in your own process: import its mod.ts from Deno, as docs/library.md describes";

const errors = {
  /** For what a host function throws. Only its name and message reach the guest. */
  pack(error) {
    // V8's own message would quote the value, which may be the source of a function of the host.
    if (error instanceof CloneError) {
      return { name: "TypeError", message: "the result of a host function cannot be copied" };
    }
    const { name = "Error", message = error } = Object(error);
    const text = (value) => Object(value) === value ? "[object]" : String(value);
    return { name: text(name), message: text(message) };
  },
  unpack({ kind, message, ...fields }) {
    const Kind = { UsageError, GuestError }[kind] ?? Error;
    return Object.assign(new Kind(message), fields);
  },
};

/** A Deno that runs SOS. It exits when its input closes, and so with this process. */
class Host {
  #child;
  #channel;
  #exited;
  #closedBy;

  constructor(methods) {
    // In a process group of its own, it leaves Ctrl-C to this program.
    const options = { stdio: ["pipe", "pipe", "inherit"], detached: process.platform !== "win32" };
    const child = this.#child = startDeno("scripts/npm/library_host.ts", [], options);
    this.#channel = new Channel(child.stdout, child.stdin, methods, errors);
    this.#exited = new Promise((resolve) => {
      child.on("error", (error) => resolve(cannotStart(error)));
      child.on("close", (status, signal) => resolve(`SOS's process ended (${signal ?? status})`));
    }).then((cause) => {
      this.#channel.close(
        this.#closedBy ?? Object.assign(new Error(cause), { status: ExitStatus.failed }),
      );
    });
  }

  call(method, ...args) {
    return this.#channel.call(method, ...args).catch((error) => {
      if (!(error instanceof CloneError)) throw error;
      throw new UsageError(`a value cannot be sent to SOS: ${error.message}`);
    });
  }

  tell(method, ...args) {
    this.#channel.tell(method, ...args);
  }

  /** Calls that are not answered by then reject with `error`. */
  async close(error) {
    this.#child.stdin.end();
    this.#closedBy = error;
    await this.#exited;
  }

  /** A new host, once `method` has succeeded in it. */
  static async open(methods, method, ...args) {
    const host = new Host(methods);
    try {
      return { host, result: await host.call(method, ...args) };
    } catch (error) {
      await host.close();
      throw error;
    }
  }
}

/** A URL does not survive cloning. */
const sendable = (value) => value instanceof URL ? { href: value.href } : value;

function copyOptions(options) {
  if (typeof options !== "object" || options === null || Array.isArray(options)) {
    throw new UsageError('the options must be like { timeout: "5s" }');
  }
  const copy = { ...options };
  for (const name of ["share", "root", "system"]) {
    const path = copy[name] instanceof URL ? fileURLToPath(copy[name]) : copy[name];
    // This process may have changed its folder since the host was started.
    if (typeof path === "string" && path !== "") copy[name] = resolve(path);
  }
  return copy;
}

/** SOS's own messages go to `messages`, unless the options have a `log`. */
function machineOptions(given) {
  const { log, ...options } = copyOptions(given);
  if (log != null && typeof log !== "function") throw new UsageError("log must be a function");
  for (const name of ["console", "streams", "observer", "pool"]) {
    if (options[name] != null) throw new UsageError(`the option ${name} ${IN_PROCESS}`);
  }
  if (options.system != null && typeof options.system !== "string") {
    throw new UsageError("system must be the path of the file that describes it");
  }
  const messages = [];
  return { options, messages, log: log ?? ((line) => void messages.push(line)) };
}

export async function run(program, args = [], given = {}) {
  const { options, messages, log } = machineOptions(given);
  const { host, result } = await Host.open({ log }, "run", sendable(program), args, options);
  await host.close();
  const [stdout, stderr] = [result.bytes.stdout, result.bytes.stderr].map((bytes) =>
    Buffer.from(bytes).toString()
  );
  return { ...result, stdout, stderr, messages: [...messages, ...result.messages] };
}

export async function boot(given = {}) {
  const { options, messages, log } = machineOptions(given);
  let output = "";
  let lastStats;
  const print = (text) => void (output += text);
  const { host, result: ports } = await Host.open({ log, print }, "boot", options);
  const exited = host.call("exited").then(({ status, stats }) => {
    lastStats = stats;
    return status;
  }, ({ message }) => {
    log(message);
    return ExitStatus.failed;
  }).finally(() => host.close());
  let matched = 0;
  /** For a machine that is off, whose host can no longer be asked. */
  const expectInOutput = (pattern) => {
    const rest = output.slice(matched);
    const found = typeof pattern === "string"
      ? pattern
      : rest.match(new RegExp(pattern.source, pattern.flags.replace("g", "")));
    const start = typeof found === "string" ? rest.indexOf(found) : found?.index ?? -1;
    if (start >= 0) {
      return rest.slice(0, start + (typeof found === "string" ? found : found[0]).length);
    }
    throw new Error(`expected ${pattern} on the console, but the machine stopped`);
  };
  const stop = (status = 0) => {
    host.tell("stop", status);
    return exited;
  };
  const orIfOff = (calling, instead) =>
    calling.catch((error) => {
      if (error.status !== ExitStatus.failed) throw error;
      return exited.then(instead);
    });
  return {
    exited,
    messages,
    ...ports,
    get output() {
      return output;
    },
    type: (text) => host.tell("type", String(text)),
    endInput: () => host.tell("endInput"),
    async expect(pattern, limit) {
      const text = await orIfOff(
        host.call("expect", pattern, limit),
        () => expectInOutput(pattern),
      );
      matched += text.length;
      return text;
    },
    stats: () => orIfOff(host.call("stats"), () => lastStats),
    connect() {
      throw new UsageError(`connect ${IN_PROCESS}`);
    },
    reload: (name) => host.call("reload", name),
    drain(status = 0) {
      host.tell("drain", status);
      return exited;
    },
    stop,
    [DISPOSE]: async () => void await stop(),
  };
}

/** The functions of a sandbox's guests, which the host calls by the guest's number. */
class HostFunctions {
  #byGuest = new Map();
  #promises = new Map();
  #last = 0;

  methods = {
    /** A promise is answered with a number, by which `awaited` then asks for its outcome. */
    invoke: (guest, name, args) => {
      const run = this.#byGuest.get(guest)[name];
      const value = run(...args);
      if (typeof value?.then !== "function") return { value };
      const promise = Promise.resolve(value);
      promise.catch(() => {});
      this.#promises.set(++this.#last, promise);
      return { promise: this.#last };
    },
    awaited: (number) => {
      const promise = this.#promises.get(number);
      this.#promises.delete(number);
      return promise;
    },
  };

  forget(guest) {
    this.#byGuest.delete(guest);
  }

  /** A new guest's number, and its options with the names of its functions in their place. */
  add(given) {
    const { functions, ...options } = copyOptions(given);
    const entries = Object.entries(functions ?? {});
    if (Array.isArray(functions) || entries.some(([, value]) => typeof value !== "function")) {
      throw new UsageError("functions must be like { NAME: function }");
    }
    this.#byGuest.set(++this.#last, Object.fromEntries(entries));
    return [this.#last, options, entries.map(([name]) => name)];
  }
}

export async function sandbox(options = {}) {
  const functions = new HostFunctions();
  const { host } = await Host.open(functions.methods, "sandbox", copyOptions(options));
  let stopped;
  const stop = () =>
    stopped ??= host.call("stopSandbox").catch(() => {})
      .then(() => host.close(new UsageError("the sandbox has been stopped")));
  const evaluator = (method) => async (source, given = {}) => {
    const [guest, ...rest] = functions.add(given);
    return await host.call("evaluate", method, sendable(source), guest, ...rest)
      .finally(() => functions.forget(guest));
  };
  return {
    evaluate: evaluator("evaluate"),
    evaluateWithReport: evaluator("evaluateWithReport"),
    async load(source, given = {}) {
      const [guest, ...rest] = functions.add(given);
      await host.call("load", sendable(source), guest, ...rest).catch((error) => {
        functions.forget(guest);
        throw error;
      });
      return pluginOf(host, guest, () => functions.forget(guest));
    },
    stop,
    [DISPOSE]: stop,
  };
}

function pluginOf(host, guest, forget) {
  /** Once it is stopped the host forgets it, after a last report and the error for later calls. */
  let stopped;
  const stop = async () => {
    await (stopped ??= host.call("stopPlugin", guest).catch((error) => ({ error })).finally(
      forget,
    ));
  };
  return {
    async call(name, ...args) {
      if (!stopped) return await host.call("call", guest, name, args);
      const { error } = await stopped;
      throw error instanceof Error ? error : errors.unpack(error);
    },
    async report() {
      if (!stopped) return await host.call("report", guest);
      const { error } = await stopped;
      if (!error.report) throw error;
      const { report } = error;
      error.report = { ...report, stdout: "", stderr: "" };
      return report;
    },
    stop,
    [DISPOSE]: stop,
  };
}
