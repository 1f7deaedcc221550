// `sos boot` at a real pseudo-terminal, judged by what is on the screen.

import assert from "node:assert/strict";
import { needs } from "../support/tools.ts";
import { type HostTerminal, openTerminal } from "./terminal.ts";
import { ARM64_ROOT as ROOT } from "../support/arm64_root.ts";

const PROMPT = /sosh:\/home\$$/;

async function bootAt(terminal: HostTerminal, options = ""): Promise<void> {
  const restored = `[ "$(stty -g)" = "$modes" ] && echo restored`;
  await terminal.type(
    `clear; modes=$(stty -g); sos boot --share . ${options}; echo "status $?"; ${restored}{Enter}`,
  );
  await terminal.shows(PROMPT);
}

/** Types at an empty screen, and waits for `pattern` followed by the prompt. */
async function enter(terminal: HostTerminal, keys: string, pattern: RegExp): Promise<void> {
  await terminal.type(`{C-l}${keys}{Enter}`);
  await terminal.shows(new RegExp(`${pattern.source}\n${PROMPT.source}`));
}

Deno.test("editing, history, Tab, Ctrl-C and Ctrl-D", needs("tmux"), async () => {
  await using terminal = await openTerminal();
  Deno.writeTextFileSync(`${terminal.folder}/café menu.txt`, "soup\n");
  await bootAt(terminal);
  await enter(
    terminal,
    "cho wrld{Left}{Left}{Left}o{Home}e{End}!!{BSpace}",
    /\$ echo world!\nworld!/,
  );
  await enter(terminal, "echo junk{C-w}日本語{Left}{BSpace}", /\$ echo 日語\n日語/);
  await enter(terminal, "{Up}{Up} again", /\nworld! again/);
  await enter(terminal, "cat caf{Tab}", /\$ cat café\\ menu.txt\nsoup/);
  await enter(terminal, `echo ${"x".repeat(150)}{Home}{Right}{DC}c`, /\nx{100}\nx{50}/);
  await enter(terminal, "echo -n unfinished", /\nunfinished/);
  await terminal.type("{C-l}never run{C-c}");
  await terminal.shows(/never run.*\nsosh:\/home\$$/);

  for (const busy of ["spin", "sleep 1000", "cat", "cat /dev/zero | md5", "wait $!"]) {
    await terminal.type(`{C-l}sleep 1000 & echo started; ${busy}{Enter}`);
    await terminal.shows(/\nstarted$/);
    // Ctrl-C may come before the command has begun, and a user would press it again.
    while (!PROMPT.test((await terminal.tmux("capture-pane", "-p")).trimEnd())) {
      await terminal.type("{C-c}");
    }
    await enter(terminal, "echo status $?", /\nstatus 130/);
  }
  await terminal.type("{C-l}echo go; cat > typed{Enter}");
  await terminal.shows(/\ngo$/);
  await terminal.type("one{Enter}twx{BSpace}o{Enter}{C-d}");
  await terminal.shows(/\none\ntwo\nsosh:\/home\$$/);
  assert.equal(Deno.readTextFileSync(`${terminal.folder}/typed`), "one\ntwo\n");
  await terminal.type("{C-d}");
  await terminal.shows(/\nstatus 0\nrestored\nhost\$$/);
});

Deno.test("jobs stop and resume, and top is live", needs("tmux"), async () => {
  await using terminal = await openTerminal();
  await bootAt(terminal);
  await terminal.type("echo 'console.log(\"up\"); for (;;);' > up.ts; up.ts{Enter}");
  await terminal.shows(/\nup$/);
  await terminal.type("{C-z}");
  const [, pid] = await terminal.shows(/\[(\d+)\] stopped: up.ts\nsosh:\/home\$$/);
  await enter(terminal, `bg; budget ${pid} 2ms/10ms; jobs`, /running: up.ts/);
  await terminal.type("top -d 0.2{Enter}");
  const [, first] = await terminal.shows(
    /^(up \S+),[^]* 2ms\/10ms +[1-9][\d.]+ .* up.ts\n[^]*q quits$/,
  );
  await terminal.shows(new RegExp(`^(?!${first},)up [^]*q quits$`));
  await terminal.type("q");
  await terminal.shows(/\$ top -d 0.2\nsosh:\/home\$$/);
  await terminal.type("fg{Enter}");
  await terminal.shows(/\nup.ts$/);
  await terminal.type("{C-c}");
  await terminal.shows(PROMPT);
  await terminal.type("exit 7{Enter}");
  await terminal.shows(/\nstatus 7\nrestored\nhost\$$/);
});

Deno.test("the terminal is restored however the machine stops", needs("tmux"), async () => {
  await using terminal = await openTerminal();
  await bootAt(terminal);
  await terminal.type("crash root{Enter}");
  await terminal.shows(/\nstatus 125\nrestored\nhost\$$/);

  await bootAt(terminal);
  await terminal.type("top{Enter}");
  await terminal.shows(/q quits/);
  Deno.kill(Number(Deno.readTextFileSync(`${terminal.folder}/../pid`)), "SIGTERM");
  await terminal.shows(/status 143\nrestored\nhost\$$/);
  assert.equal(await terminal.tmux("display", "-p", "#{alternate_on} #{cursor_flag}"), "0 1\n");
});

Deno.test("busybox's vi and job control work", needs("tmux", `${ROOT}/bin/busybox`), async () => {
  await using terminal = await openTerminal();
  await bootAt(terminal, `--root ${ROOT}`);
  await terminal.type("busybox vi poem{Enter}");
  await terminal.shows(/(~\n){28}- poem/);
  await terminal.type("iroses{Enter}violets{Escape}");
  await terminal.shows(/^roses\nviolets\n[^]*\n- poem/);
  await terminal.type("{C-z}");
  await terminal.shows(/stopped: busybox vi poem\nsosh:\/home\$$/);
  await terminal.type("fg{Enter}");
  await terminal.shows(/^roses\nviolets\n~/);
  await terminal.tmux("resize-window", "-x", "100", "-y", "20");
  await terminal.shows(/^roses\nviolets\n(~\n){17}- poem/);
  await terminal.type("kdd:wq{Enter}");
  await terminal.shows(PROMPT);
  assert.equal(Deno.readTextFileSync(`${terminal.folder}/poem`), "violets\n");

  await terminal.type("{C-l}PS1='ash> ' busybox sh{Enter}");
  await terminal.shows(/\nash>$/);
  await terminal.type("sh -c 'echo asleep; exec sleep 1000'{Enter}");
  await terminal.shows(/\nasleep$/);
  await terminal.type("{C-z}");
  await terminal.shows(/Stopped.*\nash>$/);
  await terminal.type("bg; jobs{Enter}");
  await terminal.shows(/Running.*\nash>$/);
  await terminal.type("kill %1; wait %1; exit{Enter}");
  await terminal.shows(PROMPT);
  await enter(terminal, "echo $?", /\n143/);
});
