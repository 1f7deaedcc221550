// The commands, and their help. Each loads only what it needs, since start-up time counts.

import { optionsOf } from "./arguments.ts";

export interface Command {
  usage: string;
  summary: string;
  examples: string[];
  run(args: string[]): Promise<number>;
}

export const COMMANDS: Record<string, Command> = {
  boot: {
    usage: "[options]",
    summary: "boot to the shell, or run a script in it",
    examples: ["sos boot", "sos boot --share . --script session.sosh", "echo ps | sos boot"],
    run: async (args) => (await import("./launch.ts")).launch("boot", args),
  },
  run: {
    usage: "[options] PROGRAM [ARG...]",
    summary: "boot, run one program (ELF, .ts or .js), and power off",
    examples: [
      "sos run ./hello",
      "sos run --budget 2ms/10ms --memory 64M --timeout 5s untrusted.ts",
      "sos run --root arm64 --share . /usr/bin/python3 script.py",
    ],
    run: async (args) => (await import("./launch.ts")).launch("run", args),
  },
  vm: {
    usage: "--kernel IMAGE [options]",
    summary: "boot Linux in a virtual machine",
    examples: [
      "sos vm --kernel linux/Image --initrd linux/initrd",
      "sos vm --kernel linux/Image --initrd linux/initrd --cores 2 --disk disk.img",
      'sos vm --kernel linux/Image --initrd linux/initrd --append "quiet -- uname -a"',
    ],
    run: async (args) => (await import("./vm.ts")).vm(args),
  },
  cc: {
    usage: "ARG...",
    summary: "compile C for SOS: aarch64-linux-gnu-gcc, static, with sos.h and libsos",
    examples: ["sos cc -O2 hello.c -o hello"],
    run: async (args) => (await import("./cc.ts")).cc(args),
  },
  new: {
    usage: "[--service | --lab timer|pager|file|kernel] NAME",
    summary: "write a folder with a working server and its tests, or with a lab",
    examples: [
      "sos new counter",
      "sos new ../projects/sensor",
      "sos new --service orders",
      "sos new --lab timer my-timer",
    ],
    run: async (args) => (await import("./new.ts")).create(args),
  },
  check: {
    usage: "[--cores N] [--budget 2ms/10ms] [--json] [FILE]",
    summary: "validate a system, and say whether its deadlines are guaranteed (status 1 if not)",
    examples: ["sos check system.ts", "sos check --cores 2 system.ts", "sos check"],
    run: async (args) => (await import("./check.ts")).check(args),
  },
  test: {
    usage: "[--system FILE] [--filter TEXT] [--milestone N] [--junit FILE.xml] [SERVER | PATH]...",
    summary: "run your tests, a lab's milestones, or SOS's tests against your replacement",
    examples: [
      "sos test",
      "sos test --system system.ts timer",
      "sos test --filter crash pager",
      "sos test --milestone 2",
      "sos test --junit result.xml my-timer",
    ],
    run: async (args) => (await import("./run_tests.ts")).test(args),
  },
  view: {
    usage: "TRACE [-o PAGE | --repair]",
    summary: "turn the file of --trace into a timeline in one HTML page",
    examples: [
      "sos run --trace run.json hello && sos view run.json",
      "sos view --repair killed.json",
    ],
    run: async (args) => (await import("./view.ts")).view(args),
  },
  header: {
    usage: "PROTOCOL.ts",
    summary: "print the C header of the protocols that a module exports",
    examples: ["sos header protocol.ts > protocol.h"],
    run: async (args) => (await import("./cc.ts")).header(args),
  },
};

function table(rows: [string, string][]): string[] {
  const width = Math.max(...rows.map(([left]) => left.length));
  return rows.map(([left, right]) => `  ${left.padEnd(width)}  ${right}`);
}

export function overview(): string {
  const commands = Object.entries(COMMANDS);
  return [
    "SOS: a microkernel operating system on an emulated AArch64 machine.",
    "",
    "Usage: sos COMMAND [ARG...]",
    "",
    ...table(commands.map(([name, { summary }]) => [name, summary])),
    "",
    "Examples:",
    ...commands.slice(0, 3).map(([, { examples }]) => `  ${examples[0]}`),
    "",
    "sos COMMAND --help tells more, and sos --version the version.",
  ].join("\n");
}

export function helpOf(name: string): string {
  const { usage, summary, examples } = COMMANDS[name]!;
  const options = usage.includes("[options]")
    ? optionsOf(name).map((
      [option, { value = "", usual, help }],
    ): [string, string] => [`--${option}${usual ? `[=${value}]` : ` ${value}`}`, help])
    : [];
  return [
    `Usage: sos ${name} ${usage}`,
    "",
    `${summary[0]!.toUpperCase()}${summary.slice(1)}.`,
    ...(options.length > 0 ? ["", "Options:", ...table(options)] : []),
    "",
    "Examples:",
    ...examples.map((example) => `  ${example}`),
  ].join("\n");
}
