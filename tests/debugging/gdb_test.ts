// gdb-multiarch against programs in a whole machine.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { boot, run, type RunOptions } from "../../mod.ts";
import { frame } from "../../system/gdb/packets.ts";
import { COMPILER, scratch } from "../c/support.ts";
import { command as execute, start } from "../support/cli.ts";
import { needs } from "../support/tools.ts";
import { timeLimit } from "../support/time_limit.ts";
import { ARM64_ROOT } from "../support/arm64_root.ts";

const GDB = "gdb-multiarch";
const tools = needs(GDB, COMPILER, ARM64_ROOT);
const folder = await scratch();
addEventListener("unload", () => Deno.removeSync(folder.path, { recursive: true }));

const built = new Map<string, Promise<unknown>>();
async function subject(linking = "-static") {
  const path = `${folder.path}/subject${linking}`;
  const command = [COMPILER, "-g", linking, `${import.meta.dirname}/subject.c`, "-o", path];
  if (!built.has(path)) built.set(path, execute(command));
  await built.get(path);
  return path;
}

/** A `log` option, and the port that it hears of next. */
function listening() {
  let heard = Promise.withResolvers<number>();
  const log = (line: string) => {
    const port = /waits for GDB: target remote 127\.0\.0\.1:(\d+)$/.exec(line)?.[1];
    if (port) heard.resolve(Number(port));
  };
  return { log, port: () => heard.promise.finally(() => heard = Promise.withResolvers()) };
}

function gdbCommand(port: number, commands: string[], program?: string) {
  const all = ["set remotetimeout 60", `target remote 127.0.0.1:${port}`, ...commands];
  const file = program ? [program] : [];
  const script = all.flatMap((command) => ["-ex", command]);
  return ["sh", "-c", 'exec "$@" 2>&1', "-", GDB, "-nx", "-batch", ...script, ...file];
}

/** A dynamic program's files are left for GDB to fetch from the machine. */
async function debug(what: string, commands: string[], options: RunOptions = {}) {
  const [program, { log, port }] = [await subject(options.root && "-pie"), listening()];
  const running = run(program, [what], { gdb: 0, log, timeout: "3m", ...options });
  const local = options.root ? undefined : program;
  const { stdout: said } = await execute(gdbCommand(await port(), commands, local));
  return { said, ...await running };
}

function inOrder(text: string, ...patterns: RegExp[]) {
  let rest = text;
  for (const pattern of patterns) {
    const match = pattern.exec(rest);
    assert.ok(match, `${pattern} is missing from its place in:\n${text}`);
    rest = rest.slice(match.index + match[0].length);
  }
}

Deno.test("break, backtrace, step, registers, watchpoints and calls", tools, async () => {
  const { said, stdout, status } = await debug("compute", [
    ...["break factorial if n == 1", "continue", "backtrace", "finish", "delete"],
    ...["hbreak *halve", "continue", "print $d0.f", "set $v0.d.f[0] = 9", "set $before = $pc"],
    ...["stepi", "print $pc - $before", "next", "finish", "delete"],
    ...["watch total", "continue", "continue", "delete", "print factorial(5)"],
    ...["rwatch total", "continue", "delete", "finish", "set var total = 100"],
    ...["awatch total", "continue", "delete", "print *(char *) 8", "continue"],
  ]);
  inOrder(
    said,
    /in _start/,
    /#0 +factorial \(n=1\).*\n#1 .*\(n=2\).*\n#2 .*\(n=3\).*\n#3 .*\(n=4\).*\n#4 .*compute.*\n#5 .*main/,
    /Value returned is \$1 = 1\n/,
    /\$2 = 5\n/,
    /\$3 = 4\n/,
    /Value returned is \$4 = 4.5\n/,
    /Old value = 0\nNew value = 1\nadd \(amount=1\)/,
    /Old value = 1\nNew value = 3\n/,
    /\$5 = 120\n/,
    /read watchpoint \d: total\n\nValue = 3\n/,
    /access \(read\/write\) watchpoint \d: total\n\nValue = 100\n/,
    /Cannot access memory at address 0x8/,
    /exited with code 03/,
  );
  assert.deepEqual([stdout, status], ["24 4.50 100\n", 3]);
});

Deno.test("memory that is untouched, in its file or in swap", tools, async () => {
  const { said, stdout, stats } = await debug("page", [
    ...["break checkpoint", "continue", "print from_file + 40 * 4096", "print/d zeros[500000]"],
    ...["print/d filled[7 * 4096]", "set var filled[3 * 4096] = 77"],
    ...["set var from_file[40 * 4096] = 'c'", "continue"],
  ], { frames: 64 });
  inOrder(said, /"far"/, /\$2 = 0\n/, /\$3 = 8\n/, /exited normally/);
  assert.equal(stdout, "77 car\n");
  assert.ok(stats.pageOuts! > 400);
});

Deno.test("a dynamic, position-independent program's threads, on two cores", tools, async () => {
  const { said, stdout } = await debug("threads", [
    ...["break add", "continue", "info threads", "thread apply all backtrace"],
    ...["info sharedlibrary", "continue", "continue", "break printf", "continue", "backtrace"],
    "continue",
  ], { root: ARM64_ROOT, cores: 2, clock: "virtual" });
  const hits = said.matchAll(/hit Breakpoint 1, add \(amount=(\d+)\)/g);
  assert.deepEqual([...hits].map(([, amount]) => amount).sort(), ["1", "10", "11"], said);
  assert.equal(said.match(/^#\d.* in work \(/gm)?.length, 3, said);
  inOrder(said, /Yes.*libc\.so\.6/, /#0 .* in printf.*\n#1 .* in threads/, /exited normally/);
  assert.equal(stdout, "22\n");
});

Deno.test("a forked child meets no breakpoint, and an exec is followed", tools, async () => {
  const { said, stdout } = await debug(
    "family",
    ["break factorial", "continue", "backtrace"]
      .concat("delete", "continue"),
  );
  inOrder(said, /executing new program: .*subject/, /factorial \(n=4\)/, /in compute/, /code 03/);
  assert.equal(stdout, "child 6\n24 2.50 6\n");
});

Deno.test("a crash and an abort stop in the debugger, and then kill", tools, async () => {
  for (const [what, signal, status] of [["crash", "SEGV", 139], ["abort", "ABRT", 134]] as const) {
    const ended = await debug(what, ["continue", "backtrace", "continue"]);
    const [received, terminated] = ["received", "terminated with"]
      .map((verb) => new RegExp(`${verb} signal SIG${signal}`));
    inOrder(ended.said, received!, /#\d .* main \(argc=2/, terminated!);
    assert.equal(ended.status, status);
  }
});

Deno.test("the debugger can send a signal, and kills the program as it quits", tools, async () => {
  const signalled = await debug("handle", ["break add", "continue", "signal SIGUSR1"]);
  assert.equal(signalled.status, 110, signalled.said);
  assert.equal((await debug("spin", ["break spin", "continue"])).status, 137);
});

Deno.test("Ctrl-C, detaching and attaching again, under the shell", tools, async () => {
  const [program, { log, port }] = [await subject(), listening()];
  const bootFiles = { subject: Deno.readFileSync(program) };
  await using machine = await boot({ gdb: 0, log, bootFiles });
  machine.type("subject spin; echo status $?\n");
  assert.equal(await port(), machine.gdbPort);

  const interrupted = async (sign: string, commands: string[]) => {
    const [command, ...args] = gdbCommand(machine.gdbPort!, commands, program);
    const gdb = new Deno.Command(command!, {
      signal: timeLimit(),
      args,
      stdin: "null",
      stdout: "piped",
    }).spawn();
    await machine.expect(sign);
    gdb.kill("SIGINT");
    return new TextDecoder().decode((await gdb.output()).stdout);
  };
  inOrder(
    await interrupted("spinning", ["continue", "backtrace", "disconnect"]),
    /received signal SIGINT/,
    /main \(argc=2/,
  );
  inOrder(
    await interrupted("waiting", ["set var spinning = 0", "continue", "info threads", "detach"]),
    /received signal SIGINT/,
    /Thread .*"subject"/,
    /detached/,
  );
  const commands = ["info threads", "set $x5 = 1", "kill"];
  const { stdout } = await execute(gdbCommand(machine.gdbPort!, commands, program));
  inOrder(stdout, /waits for \w+ \(ppoll\)/, /Could not write register/, /killed/);
  await machine.expect("status 137");

  machine.type("subject\n");
  inOrder((await execute(gdbCommand(await port(), ["continue"], program))).stdout, /code 03/);
});

Deno.test("one Ctrl-C stops a loop under a conditional breakpoint", tools, async () => {
  const [program, { log, port }] = [await subject(), listening()];
  await using machine = await boot({
    gdb: 0,
    log,
    bootFiles: { subject: Deno.readFileSync(program) },
  });
  machine.type("subject count\n");
  const commands = ["break add if amount < 0", "continue", "kill"];
  const gdb = start(gdbCommand(await port(), commands, program));
  const limit = setTimeout(() => gdb.kill("SIGKILL"), 120_000);
  await machine.expect("counted 20");
  gdb.kill("SIGINT");
  await gdb.stdin.close();
  const { stdout } = await gdb.output();
  clearTimeout(limit);
  // GDB says "Quit" if the key comes while it is testing the condition itself.
  inOrder(new TextDecoder().decode(stdout), /received signal SIGINT|Quit/, /killed/);
});

Deno.test("what is no debugger is hung up on, and bad packets get errors", async () => {
  const { log, port } = listening();
  const running = run("hello", [], { gdb: 0, log, timeout: "3m" });
  const address = { hostname: "127.0.0.1", port: await port() };
  const buffer = Buffer.alloc(4096);
  {
    using page = await Deno.connect(address);
    await page.write(Buffer.from(`POST / HTTP/1.1\r\n\r\n${frame("k")}`));
    assert.equal(await page.read(buffer).catch(() => null), null);
  }
  using stream = await Deno.connect(address);
  const exchange = async (sent: string, expected: string) => {
    await stream.write(Buffer.from(sent));
    let heard = "";
    while (heard.length < expected.length) {
      heard += buffer.toString("latin1", 0, (await stream.read(buffer))!);
    }
    assert.equal(heard, expected, sent);
  };
  await exchange("$g#00", "-");
  await exchange(frame("qUnheardOf"), `+${frame("")}`);
  await exchange(frame("m0,4"), `+${frame("E0e")}`);
  await exchange("-", frame("E0e"));
  for (const packet of ["pfff", "P0=12", "G00", "Z0,400001,4", "vCont;x", "mzz,4", "M400000,1:f"]) {
    await exchange(frame(packet), `+${frame("E16")}`);
  }
  await exchange(frame("vFile:pread:63,10,0"), `+${frame("F-1,16")}`);
  await exchange(`${frame("vCont;c:99")}\x03`, `+${frame("T02thread:2;")}`);
  // An interrupt that comes while the program is stopped waits for the next resume, once.
  await exchange(`\x03${frame("qC")}`, `+${frame("QC2")}`);
  await exchange(frame("c"), `+${frame("T02thread:2;")}`);
  await exchange(frame("c"), `+${frame("W00")}`);
  assert.match((await running).stdout, /Hello/);
});

Deno.test("a port that is taken is refused before the machine starts", async () => {
  using taken = Deno.listen({ hostname: "127.0.0.1", port: 0 });
  await assert.rejects(boot({ gdb: taken.addr.port }), /--gdb: .*in use/);
  await assert.rejects(boot({ gdb: 70_000 }), /--gdb: must be/);
});
