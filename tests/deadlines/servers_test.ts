// The timeout policies of a description's servers, servers' time, and the report on a run.

import assert from "node:assert/strict";
import { defaultSystem, extendSystem, run, type ServerDescription } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { NAMES, WORK } from "./parts/protocol.ts";
import { runFor } from "./support.ts";

const part = (name: string) => new URL(`parts/${name}`, import.meta.url);

function server(name: string): ServerDescription {
  const common = {
    name,
    entry: part("server.ts"),
    protocols: [WORK[name]!],
    programProtocols: [WORK[name]!],
    priority: 250,
    longestRequest: "2ms",
  };
  if (name === "active") return { ...common, budget: "10ms/10ms" };
  return { ...common, budget: "1ms/10ms", passive: true, onTimeout: name as "kill" };
}

Deno.test("a budget that ends inside a server", async (test) => {
  const client = (...args: string[]) => ({ program: "client", args, budget: "1ms/10ms" });
  const { output, messages } = await runFor(
    "0.4",
    extendSystem(defaultSystem, {
      servers: NAMES.map(server),
      programs: { client: part("client.ts") },
      startup: [
        client("rollback", "10", "1500", "10"),
        client("emergency", "1500", "5000", "10"),
        client("extend", "1500", "1500"),
        client("kill", "1500"),
        client("active", "500*40"),
      ],
    }),
  );
  const said = Object.fromEntries(
    output.match(/\{"name.*\}/g)!.map((line) => JSON.parse(line)).map((one) => [one.name, one]),
  );
  const outcomes = (name: string) =>
    said[name].results.map((one: { finished?: number }) => one.finished ?? one);

  await test.step("rollback fails the request, and starts the server afresh", () => {
    assert.deepEqual(outcomes("rollback"), [1, "ETIME", 1]);
    assert.ok(!messages.some((line) => line.startsWith("restarting")), messages.join("\n"));
  });
  await test.step("emergency finishes a request, unless it is longer than was stated", () => {
    assert.deepEqual(outcomes("emergency"), [1, "ETIME", 1]);
    assert.ok(messages.some((line) => /emergency outlasted its longestRequest/.test(line)));
    assert.equal(said.emergency.budget, 1e6);
  });
  await test.step("extend finishes it too, and at most doubles the budget", () => {
    assert.deepEqual([outcomes("extend"), said.extend.budget], [[1, 2], 2e6]);
  });
  await test.step("kill ends the client", () => {
    assert.equal(said.kill, undefined);
    assert.ok(messages.some((line) => /^client .* killed: its budget ran out in kill$/.test(line)));
  });
  await test.step("an active server's time is the client's, and keeps to its share", () => {
    // 20 ms of work at a tenth of the core.
    const [{ milliseconds }] = said.active.results;
    assert.ok(milliseconds > 180 && milliseconds < 240, `${milliseconds} ms`);
    assert.ok(said.active.used > 20e6 && said.active.used < 22e6, `${said.active.used} ns`);
  });
});

Deno.test("the file server's time counts against --budget", async () => {
  await using folder = await scratch();
  Deno.writeTextFileSync(
    `${folder.path}/copy.ts`,
    `import { writeFile } from "libsos";
     const data = new Uint8Array(1 << 20);
     const start = performance.now();
     for (let count = 0; count < 30; count++) writeFile("/tmp/file", data);
     console.log(performance.now() - start);`,
  );
  const time = async (budget?: string) =>
    Number((await run(`${folder.path}/copy.ts`, [], { clock: "virtual", budget })).stdout);
  const [free, limited] = [await time(), await time("100us/1ms")];
  assert.ok(limited > 8 * free && limited < 13 * free, `${free} ms, and ${limited} ms at a tenth`);
});

Deno.test("a run reports overruns, unstated requests and jobs that never end", async () => {
  await using folder = await scratch();
  const program = (name: string, job: string) => {
    const text = `import { nextJob, sleep } from "libsos"; for (;;) { nextJob(); ${job} }`;
    Deno.writeTextFileSync(`${folder.path}/${name}.ts`, text);
    return [name, new URL(`file://${folder.path}/${name}.ts`)];
  };
  const programs = Object.fromEntries([
    program("good", ""),
    program("napper", "sleep(0.1);"),
    program("heavy", "for (let turn = 0; turn < 60_000; turn++);"),
    program("stuck", "for (;;);"),
  ]);
  const timing = { budget: "500us", period: "4ms", offset: "8ms", requests: {} };
  const startup = Object.keys(programs).map((program, at) => ({
    program,
    ...timing,
    priority: 250 - at,
  }));
  startup.push({ program: "good" } as never);
  const { tasks, messages, output } = await runFor(
    "0.04",
    extendSystem(defaultSystem, { programs, startup }),
  );
  const [good, napper, heavy, stuck] = tasks;
  assert.ok(good!.jobs >= 8 && good!.misses === 0 && good!.worstResponse < 20_000);
  assert.deepEqual([good!.unstatedRequests, napper!.unstatedRequests], [[], ["timer"]]);
  assert.ok(heavy!.jobs >= 7 && heavy!.misses === heavy!.jobs, JSON.stringify(heavy));
  assert.ok(stuck!.jobs >= 8 && stuck!.misses === stuck!.jobs, JSON.stringify(stuck));
  const said = messages.join("\n");
  assert.match(said, /task heavy: a job needed more than its budget of 500us/);
  assert.match(said, /task napper: a job made requests to timer that no bound counts/);
  assert.match(output, /EINVAL: the program is no periodic task/);
});
