// Under the virtual clock the same input gives the same run, whatever the host's timing. Runs are
// compared by their traces, which hold every call, switch and interrupt to the nanosecond.
//
// SOS_ROUNDS sets how many differently disturbed runs each case compares.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { ScriptWire } from "../../host/serial/mod.ts";
import type { Kernel } from "../../kernel/kernel.ts";
import { boot, type MachineOptions, withProgram } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { ARM64_ROOT } from "../support/arm64_root.ts";

const ROUNDS = Number(Deno.env.get("SOS_ROUNDS") ?? 2);
const RACER = Deno.readTextFileSync(`${import.meta.dirname}/racer.ts`);

/** A host that is calm in round 0, and in the others stalls and cuts its pipes by the round. */
function host(round: number) {
  let state = round;
  const below = (limit: number) => (state = (state * 48271 + 11) % 2147483647) % limit;
  let kernel: Kernel;
  const written: number[] = [];
  const observer = {
    attach: (attached: Kernel) => void (kernel = attached),
    stepped() {
      if (round > 0 && below(20) === 0) kernel.pause();
      if (round > 0 && below(500) === 0) kernel.board.hold(sleep(2));
    },
  };
  const pipe = (text: string) => {
    let rest = new TextEncoder().encode(text);
    return {
      async read(buffer: Uint8Array) {
        if (round > 0) await sleep(below(4));
        const part = rest.subarray(
          0,
          Math.min(buffer.length, round > 0 ? 1 + below(40) : Infinity),
        );
        buffer.set(part);
        rest = rest.subarray(part.length);
        return part.length || null;
      },
    };
  };
  const sink = { writeSync: (bytes: Uint8Array) => (written.push(...bytes), bytes.length) };
  return { observer, pipe, sink, output: () => new TextDecoder().decode(Uint8Array.from(written)) };
}

type Host = ReturnType<typeof host>;

/** Returns what the runs printed. */
async function sameEachTime(
  optionsFor: (host: Host) => MachineOptions,
  drive?: (machine: Awaited<ReturnType<typeof boot>>) => Promise<void>,
) {
  await using folder = await scratch();
  const trace = `${folder.path}/trace.json`;
  let first;
  for (let round = 0; round < ROUNDS; round++) {
    const each = host(round);
    const { observer } = each;
    const machine = await boot({ ...optionsFor(each), clock: "virtual", trace, observer });
    await drive?.(machine);
    const status = await machine.exited;
    const events = Deno.readTextFileSync(trace).split("\n");
    const seen = {
      status,
      output: each.output(),
      messages: machine.messages,
      stats: machine.stats(),
    };
    first ??= { events, seen };
    for (const [index, event] of first.events.entries()) assert.equal(events[index], event);
    assert.deepEqual(seen, first.seen);
  }
  return first!.seen;
}

function script(text: string, options: MachineOptions) {
  return ({ pipe, sink }: Host) => ({
    ...options,
    console: new ScriptWire({ input: pipe(text), output: sink }),
  });
}

/** Nobody has built this text before, so the first run compiles it and the others do not. */
const FRESH_RACER = `${RACER}// ${crypto.randomUUID()}\n`;

for (const cores of [1, 3]) {
  Deno.test(`racing programs, paging and a server's crash on ${cores} core(s)`, async () => {
    await using share = await scratch();
    Deno.writeTextFileSync(`${share.path}/racer.ts`, FRESH_RACER);
    const session = `
      spin & busy=$!
      racer.ts a & racer.ts b & thrash 1M > /tmp/thrash
      budget $busy 1ms/5ms
      crash file
      segfault
      sleep 0.05; kill $busy; wait
      cat /tmp/race /tmp/thrash | md5
      ps; mtime; exit 7\n`;
    const { status, output, stats } = await sameEachTime(
      script(session, { share: share.path, frames: 100, cores }),
    );
    assert.equal(status, 7, output);
    assert.equal(output.match(/^[ab] \d/gm)?.length, 10, output);
    assert.ok(stats.pageOuts! > 0 && stats.restarts === 1);
  });
}

Deno.test("a Linux program with piped input and random bytes", needs(ARM64_ROOT), async () => {
  const code = "import os, sys, time\nprint(len(sys.stdin.read()), os.urandom(4), time.time())";
  const { output } = await sameEachTime(({ pipe, sink }) =>
    withProgram("/usr/bin/python3", ["-S", "-c", code], ["stream", "stream", "stream"], {
      root: ARM64_ROOT,
      streams: { stdin: pipe("some words\n".repeat(30) + "end"), stdout: sink, stderr: sink },
    })
  );
  assert.match(output, /^333 b/);
});

Deno.test("host code that types as soon as it sees what it expects", async () => {
  await sameEachTime(() => ({}), async (machine) => {
    machine.type("spin &\n");
    for (const word of ["one", "two", "three"]) {
      machine.type(`echo -n ${word}\n`);
      await machine.expect(word);
    }
    machine.type("exit\n");
  });
});

Deno.test("a machine that stands still for input can be stopped", async () => {
  const asked = Promise.withResolvers<void>();
  const stdin = { read: () => (asked.resolve(), new Promise<null>(() => {})) };
  const { sink } = host(0);
  const wire = new ScriptWire({ input: stdin, output: sink });
  const machine = await boot({ clock: "virtual", console: wire });
  await asked.promise;
  assert.equal(await machine.stop(9), 9);
});
