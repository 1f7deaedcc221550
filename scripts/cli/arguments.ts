// The command line's options: their table, their parsing, and what to say about a wrong one.

import { parseArgs } from "node:util";
import { USUAL_INSPECT_PORT } from "../../system/inspector/options.ts";
import { suggest } from "../../system/suggest.ts";
import { UsageError } from "../../system/units.ts";

export interface Option {
  /** What stands for its value in the help. A flag has none. */
  value?: string;
  /** Its value if none follows an equals sign. */
  usual?: string;
  help: string;
  only?: "boot" | "run";
}

const INSPECT_PORT = `${USUAL_INSPECT_PORT}`;

export const OPTIONS: Record<string, Option> = {
  share: { value: "DIR", help: "the host folder at /home, the working directory" },
  root: { value: "DIR", help: "a Linux root folder at /, read-only" },
  nfs: { value: "URL", help: "/home on an NFSv3 server: nfs://HOST[:PORT]/EXPORT" },
  publish: { value: "HOSTPORT:PORT", help: "put a port on the host's loopback; may be repeated" },
  "allow-net": { value: "HOST:PORT", help: "let programs connect there; may be repeated" },
  script: { value: "FILE", help: "type these lines, and power off at their end", only: "boot" },
  init: { value: "PROGRAM", help: "start this in place of sosh", only: "boot" },
  console: { value: "udp:PORT", help: "put the console on a loopback UDP port", only: "boot" },
  system: { value: "FILE", help: "boot the servers and programs that this module describes" },
  env: { value: "K=V", help: "add to the environment; may be repeated" },
  budget: { value: "2ms/10ms", help: "the program's time in each period, with all that it starts" },
  timeout: { value: "5s", help: "stop after this long, with status 124" },
  memory: { value: "256M", help: "the most that a program holds: heap, or frames plus swap" },
  frames: { value: "N", help: "the most 4 KiB frames that processes hold; the rest is paged" },
  swap: { value: "WHERE", help: "file (default), memory, fake, none, or a path in the machine" },
  "swap-size": { value: "8G", help: "the size of swap" },
  cores: { value: "N", help: "1 to 8 cores, interleaved on one host thread" },
  clock: { value: "host|virtual", help: "virtual time counts work, so runs repeat exactly" },
  contention: { value: "lines|combining", help: "in virtual time, shared memory costs time" },
  stats: { value: "FILE", help: "write counters as JSON at power-off" },
  trace: { value: "FILE", help: "write a Chrome trace, for sos view or Perfetto" },
  record: { value: "FILE", help: "save the run's outside input; it runs in virtual time" },
  replay: { value: "FILE", help: "repeat a recorded run, or say where it first differs" },
  gdb: { value: "PORT", help: "hold the program for GDB on a loopback port" },
  inspect: { value: "PORT", usual: INSPECT_PORT, help: "let DevTools or VS Code debug TypeScript" },
  "inspect-brk": {
    value: "PORT",
    usual: INSPECT_PORT,
    help: "the same, and wait before the first line",
  },
  "inspect-only": { value: "NAME", help: "debug only this program or server" },
  watch: { help: "reload the system's servers and programs when their files change" },
  metrics: { value: "PORT", help: "serve /metrics and /health on a loopback port" },
  "drain-timeout": { value: "25s", help: "how long requests get to finish after SIGTERM" },
  strace: { help: "show every system call on standard error" },
};

/** `sos vm` has no programs, so it takes few of the others. */
const VM_OPTIONS: Record<string, Option> = {
  kernel: { value: "IMAGE", help: "an arm64 Linux kernel, which may be compressed" },
  initrd: { value: "FILE", help: "its initramfs" },
  append: { value: "TEXT", help: "its command line" },
  disk: { value: "FILE", help: "a raw disk image, which Linux sees as /dev/vda" },
  cores: { value: "N", help: "1 to 8 virtual processors, each on a core of its own" },
  memory: { value: "256M", help: "the guest's RAM" },
  budget: { value: "2ms/10ms", help: "the guest's time in each period, on all cores together" },
  ...Object.fromEntries(
    ["timeout", "clock", "stats", "trace"].map((name) => [name, OPTIONS[name]]),
  ),
};

export interface Arguments {
  /** Each value that an option was given, in order. A flag has "". */
  options: Map<string, string[]>;
  /** From the first word that is no option. */
  rest: string[];
}

export function optionsOf(command: string): [string, Option][] {
  if (command === "vm") return Object.entries(VM_OPTIONS);
  return Object.entries(OPTIONS).filter(([, { only }]) => (only ?? command) === command);
}

export function parseArguments(command: string, args: string[]): Arguments {
  const types = optionsOf(command).map((
    [name, { value, usual }],
  ) => [name, { type: value && !usual ? "string" : "boolean" }]);
  const { tokens } = parseArgs({
    args,
    options: Object.fromEntries(types),
    strict: false,
    tokens: true,
  });
  const known = new Map(optionsOf(command));
  const options = new Map<string, string[]>();
  for (const token of tokens) {
    if (token.kind === "positional") return { options, rest: args.slice(token.index) };
    if (token.kind === "option-terminator") return { options, rest: args.slice(token.index + 1) };
    if (token.name === "help" || token.name === "h") {
      return { options: options.set("help", []), rest: [] };
    }
    const option = known.get(token.name);
    if (!option) {
      const typed = args[token.index]!.split("=")[0]!;
      const hint = Object.hasOwn(OPTIONS, token.name)
        ? `; it belongs to sos ${OPTIONS[token.name]!.only ?? "boot and sos run"}`
        : suggest(typed, [...known.keys()].map((name) => `--${name}`));
      throw new UsageError(`${command} has no option ${typed}${hint}`);
    }
    const value = token.value ?? option.usual;
    // A value may start with "-- ", as a kernel's command line does. The next option cannot.
    if (option.value && (!value || (!token.inlineValue && /^--(?! )/.test(value)))) {
      throw new UsageError(`${token.rawName} needs a value: ${token.rawName} ${option.value}`);
    }
    if (!option.value && token.value !== undefined) {
      throw new UsageError(`${token.rawName} takes no value`);
    }
    options.set(token.name, [...options.get(token.name) ?? [], value ?? ""]);
  }
  return { options, rest: [] };
}
