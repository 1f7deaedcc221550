// The round trip of a call that adds two numbers, checked by zod on the way there and back.
//
// In SOS the callers are ordinary processes, started from the shell of the default system with one
// more server, and time their own loop. The peers call a plain Deno worker from the main thread.
// All take turns; the first rounds warm the compilers up, and the median of the rest counts.
// Then all go again beside a spinning thread for each host core, where no hand-over can spin.
// Before that, a worker sends a megabyte in each of four forms, beside `postMessage` again.

import { wrap } from "comlink";
import * as z from "zod";
import { describe } from "../../libsos/abi/protocol.ts";
import { cHeader } from "../../host/c_headers/header.ts";
import { boot, defaultSystem, extendSystem, type Machine } from "../../mod.ts";
import { compile, scratch } from "../c/support.ts";
import { median, printTable } from "./figures.ts";
import { Adder, type Load, megabyteOf, Sink } from "./ipc/protocol.ts";

const WARMING_ROUNDS = 2;
const ROUNDS = 7;
const ROUND_MICROS = 500_000;
const FIRST_COUNT = 5000;
const FIRST_LONG_COUNT = 5;
const PATIENCE_MILLIS = 120_000;

const here = (file: string): URL => new URL(`./ipc/${file}`, import.meta.url);
const Reply = z.object(Adder.methods.add.reply);

const system = extendSystem(defaultSystem, {
  servers: [{
    name: "adder",
    entry: here("server.ts"),
    protocols: [Adder, Sink],
    programProtocols: [Adder, Sink],
    priority: 190,
    budget: "9ms/10ms",
  }],
  programs: { "worker-caller": here("caller.ts"), "long-caller": here("long_caller.ts") },
});

/** Makes `count` calls, and gives the microseconds that they took. */
type Calls = (count: number) => Promise<number>;
type Add = (request: { a: number; b: number }) => Promise<unknown>;

function inMachine(machine: Machine, program: string): Calls {
  return async (count) => {
    machine.type(`${program} ${count}\n`);
    return Number(/(\d+) us$/.exec(await machine.expect(/took \d+ us/, PATIENCE_MILLIS))![1]);
  };
}

function onHost(add: Add): Calls {
  return async (count) => {
    const start = performance.now();
    for (let a = 0; a < count; a++) {
      if (Reply.parse(await add({ a, b: 7 })).sum !== a + 7) throw new Error("wrong sum");
    }
    return (performance.now() - start) * 1000;
  };
}

function sendingOnHost(worker: Worker, load: Load): Calls {
  const [send, data] = [byPostMessage(worker), megabyteOf(load)];
  const Length = z.object(Sink.methods[load].reply);
  return async (count) => {
    const start = performance.now();
    for (let left = count; left > 0; left--) {
      if (Length.parse(await send({ data })).length !== data.length) {
        throw new Error("wrong length");
      }
    }
    return (performance.now() - start) * 1000;
  };
}

function byPostMessage(worker: Worker): (request: object) => Promise<unknown> {
  let answer: (reply: unknown) => void;
  worker.onmessage = ({ data }) => answer(data);
  return (request) =>
    new Promise((resolve) => {
      answer = resolve;
      worker.postMessage(request);
    });
}

async function cCaller(): Promise<Uint8Array> {
  await using folder = await scratch();
  Deno.writeTextFileSync(`${folder.path}/adder.h`, cHeader([describe(Adder)]));
  const source = `${import.meta.dirname}/ipc/caller.c`;
  return Deno.readFileSync(await compile(source, `${folder.path}/caller`, `-I${folder.path}`));
}

interface Contestant {
  name: string;
  calls: Calls;
  aim?: string;
}

/** The first contestant is the one that the others are compared with. */
async function race(title: string, contestants: Contestant[], count = FIRST_COUNT): Promise<void> {
  const lanes = contestants.map((it) => ({ ...it, count, micros: [] as number[] }));
  for (let round = -WARMING_ROUNDS; round < ROUNDS; round++) {
    for (const lane of lanes) {
      const each = await lane.calls(lane.count) / lane.count;
      lane.count = Math.ceil(ROUND_MICROS / each);
      if (round >= 0) lane.micros.push(each);
    }
  }
  const peer = median(lanes[0]!.micros);
  printTable(
    [title, "Median", "Range", "Times as fast as `postMessage`"],
    lanes.map(({ name, micros, aim }) => [
      name,
      `${median(micros).toFixed(2)} µs`,
      `${Math.min(...micros).toFixed(2)} to ${Math.max(...micros).toFixed(2)}`,
      (peer / median(micros)).toFixed(2) + (aim ? ` (the aim is ${aim})` : ""),
    ]),
  );
}

export async function run(): Promise<void> {
  await using machine = await boot({ system, bootFiles: { "c-caller": await cCaller() } });
  const [plain, comlink] = ["plain", "comlink"].map((name) =>
    new Worker(here("peer.ts"), { type: "module", name })
  );
  const contestants = [
    { name: "`postMessage`", calls: onHost(byPostMessage(plain!)) },
    { name: "Comlink", calls: onHost(wrap<Add>(comlink!)) },
    { name: "SOS, C program to worker", calls: inMachine(machine, "c-caller"), aim: "10" },
    { name: "SOS, worker to worker", calls: inMachine(machine, "worker-caller"), aim: "1.3" },
  ];
  await race("Round trip", contestants);

  for (const load of Object.keys(Sink.methods) as Load[]) {
    const peer = new Worker(here("peer.ts"), { type: "module", name: load });
    console.log();
    await race(`A megabyte: ${load}`, [
      { name: "`postMessage`", calls: sendingOnHost(peer, load) },
      {
        name: "SOS, worker to worker",
        calls: inMachine(machine, `long-caller ${load}`),
        aim: "0.5",
      },
    ], FIRST_LONG_COUNT);
    peer.terminate();
  }

  const stop = new Int32Array(new SharedArrayBuffer(4));
  for (let core = 0; core < navigator.hardwareConcurrency; core++) {
    new Worker(here("hog.ts"), { type: "module" }).postMessage(stop);
  }
  console.log();
  await race("With every host core busy", contestants.map(({ name, calls }) => ({ name, calls })));
  Atomics.store(stop, 0, 1);
  for (const worker of [plain!, comlink!]) worker.terminate();
}
