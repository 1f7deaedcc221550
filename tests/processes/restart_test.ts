// Programs go on while servers crash under them. SOS_CRASHES=1000 is the full size.

import assert from "node:assert/strict";
import { FileControl } from "../../libsos/protocol/file.ts";
import { Root } from "../../libsos/protocol/root.ts";
import { defaultSystem } from "../../mod.ts";
import { COMPILER } from "../c/support.ts";
import { Saboteur } from "../support/saboteur.ts";
import { needs } from "../support/tools.ts";
import { programs } from "./programs.ts";
import { startIdle } from "./support.ts";

const crashes = Number(Deno.env.get("SOS_CRASHES") ?? 24);
const seed = Number(Deno.env.get("SOS_SEED") ?? 1);

/** All but the one that counts a futex's waiters: a restart may end a wait early, as Linux may. */
const THREAD_CASES = [
  "counts_are_exact",
  "processes_share_a_semaphore",
  "a_signal_finds_the_thread_that_accepts_it",
  "a_blocked_thread_is_cancelled",
  "a_process_ends_with_its_last_thread_or_with_exit",
  "a_killed_owner_gives_up_a_robust_mutex",
  "threads_spread_over_the_cores_and_obey_affinity",
];

/** Those that do not expect EDEADLK or EPERM, which a call that is repeated cannot tell from success. */
const LOCK_CASES = [
  "a_mutex_excludes",
  "a_signal_does_not_end_the_wait",
  "a_robust_mutex_outlives_its_owner",
];

/** Each gets crashes of its own, since they are all spent soon after the start. */
const WORKLOADS = {
  programs: [
    "family",
    "signals",
    "terminals",
    "churn rounds 14",
    `threads ${THREAD_CASES.join(" ")}`,
  ],
  "pidfds and locks": [`locks ${LOCK_CASES.join(" ")}`, "handles", "options"],
};

for (const [name, commands] of Object.entries(WORKLOADS)) {
  Deno.test(`${name} notice nothing when servers crash`, needs(COMPILER), () => survive(commands));
}

async function survive(commands: string[]) {
  const victims = [...Array(8).fill("process"), "file", "timer", "pager"];
  const observer = new Saboteur({ seed, victims, crashes, turns: 1000 });
  const bootFiles = await programs("churn", ...commands.map((command) => command.split(" ")[0]!));
  await using system = await startIdle({ clock: "virtual", observer, bootFiles });
  const { machine, manager } = system;
  const usage =
    async () => [await manager.usage(), await machine.connect(FileControl, "file").usage()];
  assert.equal(await system.run("churn rounds 14"), 0);
  const before = await usage();
  observer.start();
  while (!observer.done) {
    await machine.connect(Root, "root").crash({ name: "console" });
    for (const command of commands) {
      assert.equal(await system.run(command), 0, `${command}: ${machine.output}`);
    }
  }
  for (const message of Saboteur.unexpected(machine.messages)) assert.match(message, /console/);
  assert.deepEqual(await usage(), before);
  assert(observer.crashes.process! >= crashes / 2);
}

Deno.test("a crash with no records saved stops the machine with 125", async () => {
  const small = {
    ...defaultSystem.servers.find(({ name }) => name === "process")!,
    retained: "4K",
  };
  await using system = await startIdle({}, small);
  assert.equal(await system.run("hello"), 0);
  system.machine.connect(Root, "root").crash({ name: "process" }).catch(() => {});
  assert.equal(await system.machine.exited, 125);
  assert.match(system.machine.messages.at(-1)!, /cannot recover: its records had outgrown/);
});
