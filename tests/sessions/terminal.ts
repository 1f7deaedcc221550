// A real pseudo-terminal with a screen: a host shell in a tmux server of the test's own.

import { scratch } from "../c/support.ts";
import { command, SOS } from "../support/cli.ts";

const PATIENCE_MILLISECONDS = 120_000;
const POLL_MILLISECONDS = 40;

export interface HostTerminal extends AsyncDisposable {
  /** The host shell's working directory. */
  folder: string;
  tmux(...args: string[]): Promise<string>;
  /** Text, and in braces tmux's names of keys: "ls{Enter}". */
  type(keys: string): Promise<void>;
  /** Waits until the screen, less its trailing blanks, matches. */
  shows(pattern: RegExp): Promise<RegExpExecArray>;
}

/** In the shell, `sos` is the command, and the prompt is "host$ ". */
export async function openTerminal(): Promise<HostTerminal> {
  const place = await scratch();
  const folder = `${place.path}/home`;
  await Deno.mkdir(folder);
  const launcher = `#!/bin/sh\necho $$ > ${place.path}/pid\nexec '${SOS.join("' '")}' "$@"\n`;
  await Deno.writeTextFile(`${place.path}/sos`, launcher, { mode: 0o755 });
  const env = { PS1: "host$ ", ENV: "", PATH: `${place.path}:${Deno.env.get("PATH")}` };
  const tmux = async (...args: string[]): Promise<string> => {
    const server = ["tmux", "-u", "-S", `${place.path}/socket`, "-f", "/dev/null"];
    const { status, stdout, stderr } = await command([...server, ...args], { cwd: folder, env });
    if (status !== 0) throw new Error(`tmux ${args.join(" ")}: ${stderr}`);
    return stdout;
  };
  await tmux("new-session", "-d", "-x", "100", "-y", "30", "sh", "-i");
  const terminal: HostTerminal = {
    folder,
    tmux,
    async type(keys) {
      for (const [, name, text] of keys.matchAll(/\{([\w-]+)\}|((?:(?!\{[\w-]+\})[^])+)/g)) {
        await tmux("send-keys", ...name ? [name] : ["-l", "--", text!.replace(/;$/, "\\;")]);
      }
    },
    async shows(pattern) {
      for (const end = Date.now() + PATIENCE_MILLISECONDS;;) {
        const screen = (await tmux("capture-pane", "-p")).trimEnd();
        const match = pattern.exec(screen);
        if (match) return match;
        if (Date.now() > end) throw new Error(`the screen does not show ${pattern}:\n${screen}`);
        await new Promise((resolve) => setTimeout(resolve, POLL_MILLISECONDS));
      }
    },
    async [Symbol.asyncDispose]() {
      await tmux("kill-server");
      await place[Symbol.asyncDispose]();
    },
  };
  await terminal.shows(/host\$$/);
  return terminal;
}
