// @ts-nocheck: a test, written without types
// Debian's kernel at its worst, beside a control task and the shell, on one core in virtual time.

import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { Guest } from "../../libsos/protocol/vmm.ts";
import { boot, defaultSystem, extendSystem } from "../../mod.ts";
import { needs } from "../support/tools.ts";
import { INITRD, KERNEL } from "./guest.ts";

const LIMIT = "15m";

const SCRIPT = [
  // The entropy device is taken from its driver, and given a queue at address 0.
  "rmmod virtio_rng virtio_mmio",
  "for store in 70=0 24=1 20=1 70=11 38=8 44=1 70=15 50=0; do",
  "  devmem 0xa0000${store%=*} 32 ${store#*=}; done; echo status $(devmem 0xa000070)",
  "bomb() { while :; do bomb & done; }; bomb 2>/dev/null & echo bombing $((6 * 7))",
];

Deno.test(
  "a guest that abuses a device, runs a fork bomb and panics gets 20%, and costs no deadline",
  needs(KERNEL, INITRD),
  async () => {
    const system = extendSystem(defaultSystem, {
      programs: { control: new URL("control.ts", import.meta.url) },
      startup: [{ program: "control", budget: "100us", period: "1ms" }],
      guests: [{
        name: "linux",
        kernel: pathToFileURL(KERNEL),
        initrd: pathToFileURL(INITRD),
        append: "quiet",
        budget: "2ms/10ms",
        priority: 150,
      }],
    });
    await using machine = await boot({ system, clock: "virtual" });
    const guest = machine.connect(Guest, "linux");
    const type = (line) => guest.write({ data: new TextEncoder().encode(`${line}\n`) });
    /** The guest's share of the core while the native shell, which is below it, sleeps. */
    const share = async () => {
      const sample =
        async () => [(await guest.status({ wait: false })).used, machine.stats().nanoseconds];
      const [used, time] = await sample();
      machine.type("sleep 0.3; echo slept\n");
      await machine.expect("slept\n", LIMIT);
      const [usedAfter, timeAfter] = await sample();
      return (usedAfter - used) / (timeAfter - time);
    };

    await machine.expect("linux:/# ", LIMIT);
    assert.ok(await share() < 0.01);
    await type(SCRIPT.join("\n"));
    assert.match(await machine.expect(/^status.*\r/m, LIMIT), /status 0x0000004F/);
    await machine.expect("bombing 42", LIMIT);
    const bombing = await share();
    assert.ok(Math.abs(bombing - 0.2) < 0.01, `it got ${bombing}`);
    await type("echo c >/proc/sysrq-trigger");
    await machine.expect("end Kernel panic", LIMIT);
    assert.ok(await share() < 0.21);

    await machine.stop();
    const [complaint, report, ...others] = machine.messages;
    assert.match(
      complaint,
      /"linux": its entropy device needs a reset: the queue lies outside RAM/,
    );
    const [, jobs, misses] = /^task control: (\d+) jobs, (\d+) missed/.exec(report);
    assert.equal(misses, "0");
    assert.ok(jobs > 0.95 * machine.stats().nanoseconds / 1e6, report);
    assert.deepEqual(others.filter((line) => !line.startsWith("server linux:")), []);
  },
);
