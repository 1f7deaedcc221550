// sosh given runaway programs, odd names and random lines.

import assert from "node:assert/strict";
import * as fc from "fast-check";
import { boot, MemoryWire } from "../../mod.ts";
import { scratch } from "../c/support.ts";

Deno.test("the shell answers beside spinners, and once they are killed nothing runs", async () => {
  let stretches = 0;
  await using machine = await boot({ observer: { ran: () => void stretches++ } });
  machine.type(`echo 'console.log("spinning"); for (;;) {}' > loop.ts\n`);
  machine.type("spin & c=$!; loop.ts & ts=$!\n");
  await machine.expect("spinning\n");
  machine.type("ps; echo answered\n");
  assert.match(await machine.expect("answered\n"), / spin\n.* loop.ts\n/);
  machine.type("kill $c $ts; wait $c; echo $?; wait $ts; echo $?\n");
  await machine.expect("137\n137\n");
  for (let before = -1, tries = 0; stretches !== before; tries++) {
    assert.ok(tries < 50, "the machine never falls idle");
    before = stretches;
    await new Promise((resolve) => setTimeout(resolve, 300));
  }
});

Deno.test("a Ctrl-C between two commands of a line is not lost", async () => {
  // The key comes while `echo` writes, when the shell itself has the terminal.
  const wire: MemoryWire = new MemoryWire({
    window: { rows: 24, columns: 80 },
    onOutput: (bytes) => new TextDecoder().decode(bytes) === "up\r\n" && wire.type("\x03"),
  });
  await using machine = await boot({ console: wire, clock: "virtual" });
  for (const rest of ["sleep 1000", "mkdir a; mkdir b; mkdir c; sleep 1000", "wait"]) {
    await machine.expect("sosh:/home$ ");
    machine.type(`${rest === "wait" ? "sleep 1000 & " : ""}echo up; ${rest}\r`);
    await machine.expect(/\^C[^]*sosh:\/home\$ /);
    machine.type("echo status $?; time\r");
    await machine.expect("status 130\r\n0 seconds since boot");
  }
});

Deno.test("control characters in names are shown as text", async () => {
  await using folder = await scratch();
  const name = "a\x1b[2J\n\u202e\x07b";
  Deno.copyFileSync(new URL("../../apps/c/bin/spin", import.meta.url), `${folder.path}/${name}`);
  await using machine = await boot({ share: folder.path, clock: "virtual", timeout: "120s" });
  machine.type("ls; dir; md5 a*; cd a*; a* & msleep 5; ps; top -n 1 -d 1ms; maps $!; caps $!\n");
  machine.endInput();
  assert.equal(await machine.exited, 0, machine.output);
  assert.doesNotMatch(machine.output, /[^\P{Cc}\n]|\u202e/u);
  const shown = machine.output.split("a\\x1b[2J\\n\\u202e\\x07b").length - 1;
  assert.ok(shown >= 6, machine.output);
});

const COMMANDS =
  ("ls dir cp mv rm mkdir rmdir cd pwd echo export unset true false help budget nice " +
    "caps maps free jobs fg bg mypid mtime time exec hello x=y").split(" ");
const PIECES =
  ("a b a/b . .. / /tmp /boot/hello /dev/null /proc/1 * ? ~ - -- -r -p -l -n 0 -1 1e9 " +
    "99999999999999999999 1ms/0ms __proto__ constructor $x $? $! ${x} $ ' \" '' \\ ( ` # ; && || " +
    "> >> < 2> 2>&1 >&7 = é 😀 \ud800 \0 \x1b \t \r").split(" ");

Deno.test("random lines end in errors, never in an exception or a hang", async () => {
  const argument = fc.oneof(
    {
      arbitrary: fc.array(fc.constantFrom(...PIECES), { maxLength: 2 }).map((parts) =>
        parts.join("")
      ),
      weight: 30,
    },
    {
      arbitrary: fc.constantFrom("x".repeat(300), "y/".repeat(3000), "日".repeat(2000)),
      weight: 1,
    },
    { arbitrary: fc.string({ unit: "binary" }), weight: 1 },
  );
  const line = fc.tuple(fc.constantFrom(...COMMANDS), fc.array(argument, { maxLength: 4 }))
    .map(([name, args]) => [name, ...args].join(" "))
    // Copying all of / or /dev is valid, and takes for ever.
    .filter((text) => !/^(cp|mv) .*(\/[ *?]|\.\.|\/$)/.test(text));
  const numRuns = Number(Deno.env.get("SOS_FUZZ_RUNS") ?? 800);
  const lines = await fc.sample(line, {
    seed: Number(Deno.env.get("SOS_FUZZ_SEED") ?? 7),
    numRuns,
  });
  await using machine = await boot({ clock: "virtual", timeout: `${120 + numRuns / 20}s` });
  machine.type(`${lines.join("\ncd /home\n")}\n\nexit 42\n`);
  assert.equal(await machine.exited, 42, `${machine.output.slice(-2000)}\n${machine.messages}`);
  assert.equal(machine.stats().restarts, 0, machine.messages.join("\n"));
  assert.doesNotMatch(machine.output, /Uncaught|\n +at /);
});
