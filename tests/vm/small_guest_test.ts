// @ts-nocheck: a test, written without types
// A guest's life in the real machine, shown with a guest that boots at once.

import assert from "node:assert/strict";
import { fileURLToPath, pathToFileURL } from "node:url";
import { Guest } from "../../libsos/protocol/vmm.ts";
import { boot, defaultSystem, extendSystem, MemoryWire, Root } from "../../mod.ts";
import { guestAlone } from "../../system/vm/system.ts";
import { COMPILER, scratch } from "../c/support.ts";
import { CHECKOUT, command, sos } from "../support/cli.ts";
import { needs } from "../support/tools.ts";

const LIMIT = "10m";
const SOURCE = fileURLToPath(new URL("small_guest.S", import.meta.url));
const bytes = (text) => new TextEncoder().encode(text);

function test(name, body) {
  Deno.test(name, needs(COMPILER), async () => {
    await using folder = await scratch();
    const steps = [
      [COMPILER, "-c", SOURCE, "-o", "guest.o"],
      ["aarch64-linux-gnu-objcopy", "-O", "binary", "guest.o", "Image"],
    ];
    for (const step of steps) assert.equal((await command(step, { cwd: folder.path })).stderr, "");
    await body(pathToFileURL(`${folder.path}/Image`), folder.path);
  });
}

function beside(guests, options = {}) {
  const system = extendSystem(defaultSystem, { guests });
  return boot({ system, clock: "virtual", ...options });
}

test("sos vm passes bytes both ways, and its status says how the guest ended", async (_, cwd) => {
  const vm = (stdin, ...args) =>
    sos(["vm", "--kernel", "Image", "--memory", "4M", ...args], { cwd, stdin });
  assert.deepEqual(await vm("é\x01x\x03\r\nzo", "--clock", "virtual", "--trace", "trace.json"), {
    status: 0,
    stdout: "up\né\x01x\x03\r\nz",
    stderr: "",
  });
  assert.match(Deno.readTextFileSync(`${cwd}/trace.json`), /linux\/cpu0/);
  const reset = await vm("r");
  assert.match(reset.stderr, /guest "linux": stopped: it asked for a reset/);
  const lost = await vm("j");
  assert.match(lost.stderr, /keeps fetching code from 0x200, outside its RAM/);
  const spinning = await vm("s", "--timeout", "1s");
  assert.deepEqual([reset.status, lost.status, spinning.status], [1, 1, 124]);
});

test("on a terminal, keys are the guest's, and Ctrl-A x stops one that spins", async (kernel) => {
  const console = new MemoryWire({ window: { rows: 24, columns: 80 } });
  await using machine = await boot({ system: guestAlone({ kernel, memory: "4M" }), console });
  await machine.expect("up\n", LIMIT);
  machine.type("a\x03\x01\x01\x7fb");
  assert.equal(await machine.expect("b", LIMIT), "a\x03\x01\x7fb");
  machine.type("s\x01x");
  assert.equal(await machine.exited, 1);
  assert.deepEqual(machine.messages, ['guest "linux": stopped: Ctrl-A x was typed']);
});

test("a guest boots again after a reset, and after a crash of its monitor", async (kernel) => {
  const small = { name: "small", kernel, memory: "4M", budget: "50us/10ms", restart: true };
  await using machine = await beside([small]);
  const guest = machine.connect(Guest, "small");
  await machine.expect("up\n", LIMIT);
  await guest.write({ data: bytes("r") });
  await machine.expect("up\n", LIMIT);
  assert.deepEqual(machine.messages, []);
  await machine.connect(Root, "root").crash({ name: "small" });
  await machine.expect("up\n", LIMIT);
  await guest.write({ data: bytes("hi\no") });
  assert.equal((await guest.status({ wait: true })).state, "off");
  assert.deepEqual((await guest.read({ wait: true })).data, bytes("up\nhi\n"));
  machine.type("echo still $?\n");
  await machine.expect("still 0", LIMIT);
});

test("a guest that only makes exits pays for them, and gets just its budget", async (kernel) => {
  const common = { kernel, memory: "4M", priority: 150, console: "none" };
  await using machine = await beside([
    { name: "one", budget: "200us/1ms", ...common },
    { name: "two", budget: "100us/1ms", ...common },
  ]);
  const sample = async (name) => ({
    ...await machine.connect(Guest, name).status({ wait: false }),
    monitor: machine.server(name).boundNotification.boundContext.total,
    time: machine.stats().nanoseconds,
  });
  machine.type("sleep 0.01; echo started\n");
  await machine.expect("started\n", LIMIT);
  const before = [await sample("one"), await sample("two")];
  machine.type("sleep 0.1; echo slept\n");
  await machine.expect("slept\n", LIMIT);
  for (const [at, [name, share]] of [["one", 0.2], ["two", 0.1]].entries()) {
    const [start, end] = [before[at], await sample(name)];
    const measured = (end.used - start.used) / (end.time - start.time);
    assert.ok(Math.abs(measured - share) < 0.01, `${name} got ${measured}`);
    assert.ok(end.exits - start.exits > 1000);
    assert.ok(end.monitor - start.monitor < (end.used - start.used) / 1000);
  }
  assert.doesNotMatch(machine.output, /up/);
});

test("the description in docs/vm.md has its deadline guaranteed", async (kernel, cwd) => {
  const [, source] = /```ts\n(.*?)```/s.exec(Deno.readTextFileSync(`${CHECKOUT}docs/vm.md`));
  Deno.writeTextFileSync(`${cwd}/system.ts`, source);
  Deno.writeTextFileSync(
    `${cwd}/control.ts`,
    'import { nextJob } from "libsos"; for (;;) nextJob();',
  );
  Deno.mkdirSync(`${cwd}/linux`);
  for (const name of ["Image", "initrd"]) Deno.copyFileSync(kernel, `${cwd}/linux/${name}`);
  const { status, stdout, stderr } = await sos(["check", "system.ts"], { cwd });
  assert.equal(status, 0, stdout + stderr);
  assert.match(stdout, /the guest of linux .*5ms\/10ms/);
});

test("sos check names a guest's mistakes, and counts its processors", async (_, cwd) => {
  const check = (guest) => {
    Deno.writeTextFileSync(
      `${cwd}/system.ts`,
      `import { defaultSystem, extendSystem } from "sos";
       const kernel = new URL("./Image", import.meta.url);
       export default extendSystem(defaultSystem, { guests: [{ name: "small", kernel, ${guest} }] });`,
    );
    return sos(["check", "--cores", "2", "system.ts"], { cwd });
  };
  const good = await check(`cores: 2, memory: "1G", budget: "2ms/10ms"`);
  assert.match(good.stdout, /the guest of small .*2ms\/10ms/);
  assert.equal(good.status, 0);
  assert.match(
    (await check(`cors: 2`)).stderr,
    /guest "small": has no field "cors"; did you mean cores/,
  );
  assert.match(
    (await check(`kernel: new URL(import.meta.url)`)).stderr,
    /guest "small": kernel: .* is not an arm64 Linux kernel/,
  );
});
