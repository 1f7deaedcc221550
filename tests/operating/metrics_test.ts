// `--metrics`, as Prometheus's own parser for Python reads it.

import assert from "node:assert/strict";
import { boot, defaultSystem, extendSystem, Root } from "../../mod.ts";
import { formatFamily } from "../../system/operate/prometheus.ts";
import { command } from "../support/cli.ts";
import { needs } from "../support/tools.ts";
import { project, until } from "./support.ts";

const PARSER = needs("/usr/lib/python3/dist-packages/prometheus_client");
const PARSE = `
import json, sys
from prometheus_client.parser import text_string_to_metric_families as parse
print(json.dumps([s[:3] for family in parse(sys.stdin.read()) for s in family.samples]))`;

async function parse(text: string): Promise<[string, Record<string, string>, number][]> {
  const { stdout, stderr } = await command(["/usr/bin/python3", "-c", PARSE], { stdin: text });
  assert.equal(stderr, "");
  return JSON.parse(stdout);
}

Deno.test("any text stays text in a label", PARSER, async () => {
  const labels = { service: 'a"} 1\nforged{x="\\' };
  const text = formatFamily({ name: "size", help: "A size.", samples: [{ labels, value: 2 }] });
  assert.deepEqual(await parse(text), [["size", labels, 2]]);
});

Deno.test(
  "each service has its own time, throttling, memory, calls and restarts",
  PARSER,
  async () => {
    using files = project();
    const system = extendSystem(defaultSystem, {
      programs: {
        spin: files.write("spin.ts", "globalThis.kept = new Uint8Array(20e6); for (;;);"),
        fail: files.write("fail.ts", "Deno.exit(3);"),
      },
      startup: [{ program: "spin", budget: "5ms/10ms" }, { program: "fail", restart: true }],
    });
    await using machine = await boot({ system, metrics: 0 });
    await machine.connect(Root, "root").crash({ name: "timer" });
    let text = "";
    const wanted = [
      /restarts_total\{service="fail".*\} [1-9]/,
      /heap_peak_bytes\{service="spin".*\} \d{8}/,
      /throttles_total\{service="spin".*\} [1-9]/,
    ];
    await until("the counts", async () => {
      text = await (await fetch(`http://127.0.0.1:${machine.metricsPort}/metrics`)).text();
      return wanted.every((pattern) => pattern.test(text));
    });
    const samples = await parse(text);
    const valueOf = (metric: string, service: string): number =>
      samples.find(([name, labels]) =>
        name === `sos_service_${metric}` && labels.service === service
      )![2];
    assert.deepEqual(["timer", "file", "spin"].map((name) => valueOf("restarts_total", name)), [
      1,
      0,
      0,
    ]);
    assert.ok(valueOf("cpu_seconds_total", "spin") > 0.004);
    assert.ok(valueOf("throttled_seconds_total", "spin") > 0);
    assert.equal(valueOf("throttles_total", "fail"), 0);
    assert.ok(valueOf("heap_peak_bytes", "sosh") < 20e6);
    assert.ok(valueOf("calls_received_total", "process") > 0);
    assert.ok(valueOf("calls_made_total", "fail") > 0);
    assert.ok(valueOf("server_seconds_total", "fail") > 0);
  },
);

Deno.test("options that cannot work are refused", async () => {
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await assert.rejects(boot({ metrics: taken.addr.port }), /--metrics: port \d+ cannot be used/);
  await assert.rejects(boot({ metrics: 70_000 }), /--metrics: must be a port/);
  await assert.rejects(boot({ metrics: 0, clock: "virtual" }), /--metrics does not go with/);
  await assert.rejects(boot({ watch: true }), /needs --system/);
  await assert.rejects(boot({ drainTimeout: "soon" }), /--drain-timeout: /);
});
