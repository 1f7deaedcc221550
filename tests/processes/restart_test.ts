// Programs go on while servers crash under them. SOS_CRASHES=1000 is the full size.

import assert from "node:assert/strict";
import type { Observer } from "../../kernel/observer.ts";
import { Root } from "../../libsos/protocol/root.ts";
import { defaultSystem } from "../../mod.ts";
import { COMPILER, scratch } from "../c/support.ts";
import { startServers } from "../support/machine.ts";
import { exitsWith } from "../support/tiny_elf.ts";
import { needs } from "../support/tools.ts";
import { programs } from "./programs.ts";
import { startIdle } from "./support.ts";

const CRASHES = Number(Deno.env.get("SOS_CRASHES") ?? 40);
const VICTIMS = ["process", "process", "process", "process", "process", "file", "timer", "console"];

Deno.test("programs notice nothing when servers crash", needs(COMPILER), async () => {
  let [seed, countdown, crashes] = [1, Infinity, 0];
  const random = (bound: number) => (seed = seed * 48271 % 0x7fff_ffff) % bound;
  const observer: Observer = {
    received(receiver) {
      if (receiver.name !== "process" || countdown-- > 0) return;
      countdown = Infinity;
      const name = VICTIMS[crashes++ % VICTIMS.length]!;
      system.machine.connect(Root, "root").crash({ name })
        .then(() => countdown = crashes < CRASHES ? 10 + random(100) : Infinity);
    },
  };
  const bootFiles = await programs("family", "signals", "threads", "churn");
  await using system = await startIdle({ clock: "virtual", observer, bootFiles });
  const { machine, manager } = system;
  const before = await manager.usage();
  countdown = 0;
  while (crashes < CRASHES) {
    for (const command of ["family", "signals", "churn rounds 14", "threads"]) {
      assert.equal(await system.run(command), 0, [machine.output, ...machine.messages].join("\n"));
    }
  }
  assert.deepEqual(await manager.usage(), before);
  assert(machine.stats().restarts! >= CRASHES * 0.9);
  assert.deepEqual(machine.messages.filter((line) => !/^restarting the|^\s+at /.test(line)), []);
});

Deno.test("a crash in the middle of a change stops the machine with 125", async () => {
  await using folder = await scratch();
  const server = new URL("../../servers/process/", import.meta.url).pathname;
  const sources = {
    "main.ts": `import "./flaw.ts"; import "${server}main.ts";`,
    "flaw.ts": `import { Scheduler } from "${server}scheduler.ts";
      Scheduler.prototype.dismiss = () => { throw new Error("a flaw"); };`,
  };
  for (const [name, text] of Object.entries(sources)) {
    Deno.writeTextFileSync(`${folder.path}/${name}`, text);
  }
  const sound = defaultSystem.servers.find(({ name }) => name === "process")!;
  await using machine = await startServers({
    servers: ["pager", "file", "timer", "console", {
      ...sound,
      entry: new URL(`file://${folder.path}/main.ts`),
    }],
    init: { path: "/boot/done", args: [], stdio: ["console", "console", "console"] },
    bootFiles: { done: exitsWith(0) },
  });
  assert.equal(await machine.exited, 125);
  assert.match(machine.messages.join("\n"), /process server: .*a flaw[^]*cannot recover/);
});
