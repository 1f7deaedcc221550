// Servers crash at seeded moments, inside requests, while programs copy, page, sleep and fork.
// The programs must notice nothing, and nothing may leak.
//
// SOS_CRASHES=1000 runs the full size, SOS_SEED another sequence, and SOS_VICTIMS=file,pager only
// those servers.

import assert from "node:assert/strict";
import { FileControl } from "../libsos/protocol/file.ts";
import { Pager } from "../libsos/protocol/pager.ts";
import { Process } from "../libsos/protocol/process.ts";
import { boot, defaultSystem, type Machine } from "../mod.ts";
import { compile, COMPILER, scratch } from "./c/support.ts";
import { Random } from "./differential/random.ts";
import { Saboteur } from "./support/saboteur.ts";
import { needs } from "./support/tools.ts";

const CRASHES = Number(Deno.env.get("SOS_CRASHES") ?? 40);
const SEED = Number(Deno.env.get("SOS_SEED") ?? 1);
const VICTIMS = Deno.env.get("SOS_VICTIMS")?.split(",") ??
  defaultSystem.servers.filter(({ restart }) => restart !== false).map(({ name }) => name);
const JOBS = ["copying", "paging", "mapping", "sleeping", "spawning"];
const PATIENCE_MILLIS = 120_000 + CRASHES * 5000;

async function inUse(machine: Machine) {
  const memory = await machine.connect(Pager, "pager").memory();
  const { processes, threads, kernelObjects, capabilities } = await machine
    .connect(Process, "process").usage();
  return {
    ...await machine.connect(FileControl, "file").usage(),
    processes,
    threads,
    kernelObjects,
    capabilities,
    frames: memory.frames - memory.freeFrames - memory.cachedFrames,
    pinnedFrames: memory.pinnedFrames,
    swapSlots: memory.swapSlots - memory.freeSwapSlots,
    addressSpaces: memory.addressSpaces,
  };
}

Deno.test(`${CRASHES} crashes of servers go unnoticed`, needs(COMPILER), async () => {
  await using share = await scratch();
  const path = (name: string) => `${share.path}/${name}`;
  const random = new Random(SEED);
  const source = new Uint8Array(300_000).map(() => random.word());
  Deno.writeFileSync(path("source"), source);
  await compile(`${import.meta.dirname}/crashes/workload.c`, path("workload"));

  const saboteur = new Saboteur({ seed: SEED, victims: VICTIMS, crashes: CRASHES, turns: 400 });
  await using machine = await boot({
    share: share.path,
    frames: 256,
    clock: "virtual",
    observer: saboteur,
    bootFiles: { workload: Deno.readFileSync(path("workload")) },
  });
  const stop = () => Deno.writeTextFileSync(path("stop"), "");
  const runWorkload = async () => {
    machine.type("/boot/workload; echo status $?\n");
    const output = await machine.expect(/WRONG.*\n|status \d+/, PATIENCE_MILLIS).catch(() => "");
    const report = [machine.output.slice(-300), ...machine.messages.slice(-12)].join("\n");
    assert.match(output, /status 0$/, report);
    assert.deepEqual(Saboteur.unexpected(machine.messages), []);
    return output;
  };

  // One undisturbed round brings the servers to their steady state.
  stop();
  await runWorkload();
  const before = await inUse(machine);
  machine.type("rm stop log mapped; echo status $?\n");
  await machine.expect("status 0", PATIENCE_MILLIS);

  saboteur.start(stop);
  const output = await runWorkload();
  const rounds = Object.fromEntries(JOBS.map((job) => {
    const said = [...output.matchAll(new RegExp(`${job} (\\d+)`, "g"))].map(([, n]) => Number(n));
    assert.deepEqual(said, said.map((_, round) => round), `each line of ${job} is shown once`);
    return [job, said.length];
  }));
  console.log({ crashes: saboteur.crashes, inRequests: saboteur.inRequests, rounds });
  assert.equal(machine.stats().restarts, CRASHES);
  assert.ok(saboteur.inRequests > CRASHES / 2);
  assert.deepEqual(await inUse(machine), before);

  await machine.stop();
  assert.deepEqual(Deno.readFileSync(path("copy")), source);
  const logged = Array.from({ length: rounds.copying! }, (_, round) => `${round}\n`).join("");
  assert.equal(Deno.readTextFileSync(path("log")), logged);
  new BigInt64Array(Deno.readFileSync(path("mapped")).buffer).forEach((value, word) => {
    assert.equal(Number(value), word % 73 === 0 ? word + rounds.mapping! : 0);
  });
});
