// Commands about the shell itself.

import { env, exit } from "libsos";
import { type Builtins, integer, Status, UsageError } from "../builtin.ts";
import { quote } from "../syntax.ts";

const ANY: [number, number] = [0, Infinity];
const SETTING = /^([A-Za-z_]\w*)(?:=([^]*))?$/;

export const shellCommands: Builtins = {
  echo: {
    usage: "[-n] [WORD...]",
    summary: "print words; -n leaves out the line end",
    operands: ANY,
    run(invocation) {
      const words = invocation.operands;
      invocation.print(words[0] === "-n" ? words.slice(1).join(" ") : `${words.join(" ")}\n`);
    },
  },
  export: {
    usage: "[NAME[=VALUE]...]",
    summary: "pass variables to programs, or list them",
    operands: ANY,
    run(invocation) {
      const { operands, shell } = invocation;
      for (const operand of operands) {
        const [, name, value] = SETTING.exec(operand) ?? [];
        if (name === undefined) throw new UsageError(`'${operand}' does not name a variable`);
        env[name] = value ?? shell.variable(name);
        shell.variables.delete(name);
      }
      if (operands.length > 0) return;
      invocation.print(
        Object.keys(env).sort().map((name) => `${name}=${quote(env[name]!)}\n`).join(""),
      );
    },
  },
  unset: {
    usage: "NAME...",
    summary: "forget variables",
    operands: [1, Infinity],
    run({ operands, shell }) {
      for (const name of operands) {
        shell.variables.delete(name);
        delete env[name];
      }
    },
  },
  clear: {
    usage: "",
    summary: "clear the screen",
    operands: [0, 0],
    options: "x",
    fallback: true,
    // The cursor goes home, and the screen is erased. Without -x, so is the scrollback.
    run: (invocation) =>
      invocation.print(`\x1b[H\x1b[2J${invocation.options.has("x") ? "" : "\x1b[3J"}`),
  },
  true: { usage: "", summary: "succeed", operands: ANY, run: () => 0 },
  false: { usage: "", summary: "fail", operands: ANY, run: () => Status.failure },
  exit: {
    usage: "[N]",
    summary: "leave with status N, or the last one",
    operands: [0, 1],
    run({ operands: [status], shell }) {
      const limit = Number.MAX_SAFE_INTEGER;
      exit(status === undefined ? shell.status : integer(status, "a number", -limit, limit) & 0xff);
    },
  },
};
