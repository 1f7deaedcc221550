// Runs what the parser found: chains, pipelines, built-in commands and programs.
//
// A worker cannot fork. A built-in command that must run beside the shell (in a pipeline, in the
// background, or where Ctrl-C should stop it) is sosh started again under that command's name.

import {
  cwd,
  env,
  Errno,
  Failure,
  open,
  pid,
  pipe,
  readDirectory,
  Signal,
  spawn,
  stat,
  STDERR,
  STDIN,
  STDOUT,
  write,
} from "libsos";
import {
  type Builtin,
  causeOf,
  type Descriptors,
  Invocation,
  report,
  Status,
  unlessFailed,
  UsageError,
} from "./builtin.ts";
import { expandToFields, expandToText, type ExpansionContext } from "./expand.ts";
import { isInterruption, Job, Jobs } from "./jobs.ts";
import { Redirections } from "./redirect.ts";
import { type Chain, type Command, quote } from "./syntax.ts";
import type { Terminal } from "./terminal.ts";
import { printable } from "./text.ts";

const SOSH = "/boot/sosh";
const TAKE_ANY_WORD = ["echo", "true", "false"];
const INTERRUPTED = Status.signal + Signal.SIGINT;
export const STANDARD: Descriptors = [STDIN, STDOUT, STDERR];

/** Where in a job a command runs. */
interface Place {
  job: Job;
  background: boolean;
  /** It is the whole pipeline. */
  alone: boolean;
}

/** How a fault in a program's source begins. It names the file already. */
const SOURCE_PLACE = /^\/.*:\d+:\d+: /;

export class Shell implements ExpansionContext {
  status = 0;
  /** Counts the commands that have failed, also those whose status nobody sees. */
  failures = 0;
  /** Variables that are not exported. The exported ones are libsos's `env`. */
  readonly variables = new Map<string, string>();
  readonly jobs: Jobs;
  /** `$0`, and `$1` onwards. */
  scriptName = "sosh";
  scriptArguments: readonly string[] = [];
  #lastBackground = "";

  constructor(readonly builtins: ReadonlyMap<string, Builtin>, readonly terminal?: Terminal) {
    this.jobs = new Jobs(terminal);
  }

  variable(name: string): string {
    if (name === "?") return String(this.status);
    if (name === "!") return this.#lastBackground;
    if (name === "$") return String(pid());
    if (name === "#") return String(this.scriptArguments.length);
    if (name === "@" || name === "*") return this.scriptArguments.join(" ");
    if (/^\d/.test(name)) return [this.scriptName, ...this.scriptArguments][Number(name)] ?? "";
    if (name === "PWD" && !this.variables.has(name) && env.PWD === undefined) {
      return unlessFailed(cwd) ?? "";
    }
    return this.variables.get(name) ?? (Object.hasOwn(env, name) ? env[name]! : "");
  }

  setVariable(name: string, value: string): void {
    if (Object.hasOwn(env, name)) env[name] = value;
    else this.variables.set(name, value);
  }

  names(folder: string): string[] {
    return unlessFailed(() => readDirectory(folder))?.map(({ name }) => name) ?? [];
  }

  get searchPath(): string[] {
    return this.variable("PATH").split(":").filter((folder) => folder !== "");
  }

  run(chains: Chain[]): void {
    for (const { pipelines, background, source } of chains) {
      if (background && pipelines.length > 1) {
        this.status = this.#pipeline([this.#subshell(source)], source, true);
        continue;
      }
      for (const { after, commands } of pipelines) {
        if (after !== "anything" && (after === "success") !== (this.status === 0)) continue;
        this.status = this.#pipeline(commands, source, background);
        if (this.status !== 0 && this.status < Status.signal) this.failures++;
        if (this.terminal?.takeInterrupt()) {
          write(STDERR, "\n");
          this.status = INTERRUPTED;
        }
        if (this.terminal && this.status === INTERRUPTED) return;
      }
    }
  }

  /** Runs one command in the foreground, for a built-in command that takes another. */
  runCommand(args: string[], descriptors: Descriptors): number {
    return this.#pipeline([literal(args)], args.map(quote).join(" "), false, descriptors);
  }

  runBuiltin(name: string, args: string[], descriptors: Descriptors): number {
    const builtin = this.builtins.get(name)!;
    const invocation = new Invocation(name, this, descriptors);
    try {
      if (args[0] === "--help" && !TAKE_ANY_WORD.includes(name)) {
        invocation.print(`${`usage: ${name} ${builtin.usage}`.trimEnd()}\n${builtin.summary}\n`);
        return 0;
      }
      invocation.parseArguments(args, builtin);
      return builtin.run(invocation) ?? invocation.status;
    } catch (error) {
      if (error instanceof UsageError) {
        invocation.complain(error.message);
        report(descriptors[2], `usage: ${name} ${builtin.usage}`.trimEnd());
        return Status.usage;
      }
      if (!(error instanceof Failure)) throw error;
      if (isInterruption(error)) {
        write(STDERR, "\n");
        return INTERRUPTED;
      }
      if (error.code !== Errno.EPIPE) invocation.complain(error.message);
      return Status.failure;
    }
  }

  #subshell(source: string): Command {
    const settings = [...this.variables].map(([name, value]) => `${name}=${quote(value)}; `);
    return literal([
      SOSH,
      "-c",
      settings.join("") + source,
      this.scriptName,
      ...this.scriptArguments,
    ]);
  }

  #pipeline(commands: Command[], source: string, background: boolean, around = STANDARD): number {
    const job = new Job(source);
    const place = { job, background, alone: commands.length === 1 };
    let status: number | undefined;
    let fromPrevious: number | undefined;
    for (const [index, command] of commands.entries()) {
      const redirections = new Redirections(around);
      try {
        if (fromPrevious !== undefined) redirections.adopt(STDIN, fromPrevious);
        // Without job control, nothing else would keep it from reading the rest of the script.
        else if (background && !this.terminal) redirections.adopt(STDIN, open("/dev/null"));
        fromPrevious = undefined;
        if (index < commands.length - 1) {
          const [readEnd, writeEnd] = pipe();
          fromPrevious = readEnd;
          redirections.adopt(STDOUT, writeEnd);
        }
        for (const redirection of command.redirections) redirections.redirect(redirection, this);
        status = this.#start(command, redirections.descriptors, place);
        if (status && !place.alone) this.failures++;
        redirections.close();
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        report(redirections.descriptors[2], `sosh: ${error.message}`);
        unlessFailed(() => redirections.close());
        status = Status.failure;
        if (fromPrevious === undefined) break;
      }
    }
    if (job.members.length === 0) return status ?? 0;
    if (!background) {
      const ending = this.jobs.finish(job);
      return status ?? ending;
    }
    this.jobs.background.add(job);
    this.#lastBackground = String(job.members.at(-1)!.pid);
    if (this.terminal) write(STDERR, `[${this.#lastBackground}] ${printable(source)}\n`);
    return status ?? 0;
  }

  /** Gives the command's status if it is over already, and otherwise adds it to its job. */
  #start(command: Command, descriptors: Descriptors, place: Place): number | undefined {
    const words = command.words.flatMap((word) => expandToFields(word, this));
    const inShell = place.alone && !place.background;
    const assigned: Record<string, string> = {};
    for (const { name, value } of command.assignments) {
      assigned[name] = expandToText(value, this);
      if (words.length === 0 && inShell) this.setVariable(name, assigned[name]);
    }
    const programOnly = words[0] === "exec" && words.length > 1;
    const [name, ...args] = programOnly ? words.slice(1) : words;
    if (name === undefined) return 0;
    let builtin = programOnly ? undefined : this.builtins.get(name);
    if (builtin?.fallback && this.#hasProgram(name)) builtin = undefined;
    if (builtin && inShell && !(builtin.slow && this.terminal)) {
      return this.runBuiltin(name, args, descriptors);
    }
    const path = builtin ? SOSH : this.#find(name);
    if (path === undefined) {
      report(descriptors[2], `sosh: ${name}: command not found${this.#hintFor(name)}`);
      return Status.notFound;
    }
    const { job, background } = place;
    // A group of its own lets `kill %PID` reach all that a job starts, in a script too.
    const control = (this.terminal || background) &&
      { group: job.leader || "new" as const, foreground: !background };
    try {
      const options = { name, env: { ...env, ...assigned }, descriptors, ...control };
      const child = path.endsWith(".sosh")
        ? spawn(SOSH, [path, ...args], { ...options, name: "sosh" })
        : spawn(path, args, options);
      this.jobs.add(job, child);
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      if (job.members.length === 0) this.terminal?.reclaim(false);
      const cause = causeOf(error, path);
      report(descriptors[2], `sosh: ${SOURCE_PLACE.test(cause) ? "" : `${name}: `}${cause}`);
      return error.code === Errno.ENOENT ? Status.notFound : Status.cannotRun;
    }
  }

  #hintFor(name: string): string {
    const file = [".ts", ".js", ".sosh"].map((ending) => name + ending).find((it) =>
      this.#find(it)
    );
    if (file) return `; did you mean ${file}?`;
    return this.terminal ? "; help lists the commands" : "";
  }

  #hasProgram(name: string): boolean {
    const path = this.#find(name);
    // A file in the working directory may just be data that has a command's name.
    return path !== undefined && (path !== name || (stat(path).mode & 0o111) !== 0);
  }

  /** Looks on PATH, then in the working directory. */
  #find(name: string): string | undefined {
    if (name.includes("/")) return name;
    const paths = [...this.searchPath.map((folder) => `${folder}/${name}`), name];
    return paths.find((path) => unlessFailed(() => stat(path))?.kind === "file");
  }
}

function literal(args: string[]): Command {
  return {
    assignments: [],
    words: args.map((text) => [{ kind: "text", text, quoted: true }]),
    redirections: [],
  };
}
