// Stopping a machine that has requests in flight.

import assert from "node:assert/strict";
import { boot, defaultSystem, extendSystem } from "../../mod.ts";
import { freePort } from "../network/support.ts";
import { CHECKOUT, SOS, start } from "../support/cli.ts";
import { needs } from "../support/tools.ts";
import { health, load, post, project, until, webProgram } from "./support.ts";

/** A process that is killed if it outlives its test, or five minutes. */
function spawn(words: string[]) {
  const child = start(words);
  const kill = (): void => void Promise.try(() => child.kill("SIGKILL")).catch(() => {});
  const limit = setTimeout(kill, 300_000);
  const ended = child.stdin.close().then(() => child.output()).finally(() => clearTimeout(limit));
  return { child, ended, [Symbol.asyncDispose]: async () => (kill(), void await ended) };
}

function serve(program: URL) {
  const [port, metrics] = [freePort(), freePort()];
  const options = ["--publish", `${port}:80`, "--metrics", `${metrics}`, "--drain-timeout", "200s"];
  const ready = () => until("health", async () => await health(metrics) === "200 ok");
  return { port, metrics, ready, ...spawn([...SOS, "run", ...options, program.pathname]) };
}

Deno.test("a drain finishes requests, waits for no idle client, and ends at its limit", async () => {
  using files = project();
  const port = freePort();
  const system = extendSystem(defaultSystem, {
    programs: { web: files.write("web.ts", webProgram("done")) },
    startup: [{ program: "web", publish: [`${port}:80`] }],
  });
  await using machine = await boot({ system, init: null, metrics: 0, drainTimeout: "6s" });
  const metrics = machine.metricsPort!;
  assert.equal(await health(metrics), "503 starting: nothing listens on port 80");
  await until("health", async () => await health(metrics) === "200 ok");
  using idle = await Deno.connect({ hostname: "127.0.0.1", port });
  const never = await fetch(`http://127.0.0.1:${port}/never`);
  const slow = await fetch(`http://127.0.0.1:${port}/slow`);

  const status = machine.drain(7);
  assert.equal(await health(metrics), "503 draining");
  assert.equal(await idle.read(new Uint8Array(1)), null);
  await assert.rejects(Deno.connect({ hostname: "127.0.0.1", port }), /refused/);
  assert.equal(await slow.text(), "slowly done");
  await assert.rejects(never.text());
  assert.equal(await status, 7);
  assert.deepEqual(machine.messages, ["1 connection is still busy after 6 s; see --drain-timeout"]);
});

Deno.test(
  "behind haproxy, a machine that gets SIGTERM loses no request",
  needs("haproxy"),
  async () => {
    using files = project();
    await using one = serve(files.write("one.ts", webProgram("one")));
    await using two = serve(files.write("two.ts", webProgram("two")));
    await Promise.all([one.ready(), two.ready()]);

    // The manual's configuration, on free ports.
    const port = freePort();
    const ports = {
      8080: port,
      8081: one.port,
      8082: two.port,
      9101: one.metrics,
      9102: two.metrics,
    };
    const manual = Deno.readTextFileSync(`${CHECKOUT}docs/operating.md`);
    const config = /```haproxy\n(.*?)```/s.exec(manual)![1]!
      .replace(/\b(808\d|910\d)\b/g, (given) => `${ports[Number(given) as keyof typeof ports]}`);
    const path = files.write("haproxy.cfg", config).pathname;
    await using _proxy = spawn(["/usr/sbin/haproxy", "-db", "-f", path]);
    await until("haproxy", () => post(port).catch(() => false));

    const clients = load(6, () => post(port));
    await until("both machines", () => new Set(clients.answers).size === 2);
    const slow = await fetch(`http://127.0.0.1:${one.port}/slow`);
    one.child.kill("SIGTERM");
    assert.equal(await slow.text(), "slowly one");
    assert.equal((await one.ended).code, 143);
    await clients.more(50);
    assert.deepEqual(await clients.stop(), []);

    // A second signal does not wait.
    const never = await fetch(`http://127.0.0.1:${two.port}/never`);
    two.child.kill("SIGTERM");
    await until("the drain", async () => await health(two.metrics) === "503 draining");
    two.child.kill("SIGINT");
    await assert.rejects(never.text());
    assert.equal((await two.ended).code, 130);
  },
);
