// @ts-nocheck: a test, written without types
// Debian's kernel under `sos vm`. A boot is dear, so each one shows several things.
//
// All run in virtual time, because on a busy host Linux's own time limits would expire.

import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { pathToFileURL } from "node:url";
import { boot } from "../../mod.ts";
import { guestAlone } from "../../system/vm/system.ts";
import { scratch } from "../c/support.ts";
import { command, sos } from "../support/cli.ts";
import { needs } from "../support/tools.ts";
import { INITRD, KERNEL } from "./guest.ts";

const VM = ["vm", "--kernel", KERNEL, "--initrd", INITRD, "--clock", "virtual"];
const PROMPT = "linux:/# ";
const [MKE2FS, E2FSCK, DEBUGFS] = ["mke2fs", "e2fsck", "debugfs"].map((tool) => `/sbin/${tool}`);
const sha256 = (data) => createHash("sha256").update(data).digest("hex");

const online = (processor, value) =>
  `echo ${value} >/sys/devices/system/cpu/cpu${processor}/online`;
const SHOW_ONLINE = "echo online $(cat /sys/devices/system/cpu/online)";

Deno.test(
  "one processor: a shell, random bytes, and an ext4 disk that the host finds sound",
  needs(KERNEL, INITRD, MKE2FS, E2FSCK, DEBUGFS),
  async () => {
    await using folder = await scratch();
    const disk = `${folder.path}/disk.img`;
    const given = Buffer.concat(
      Array.from({ length: 20_000 }, (_, at) => createHash("sha256").update(`${at}`).digest()),
    );
    Deno.mkdirSync(`${folder.path}/files`);
    Deno.writeFileSync(`${folder.path}/files/given`, given);
    const made = await command([
      MKE2FS,
      "-q",
      "-t",
      "ext4",
      "-d",
      `${folder.path}/files`,
      disk,
      "16M",
    ]);
    assert.equal(made.status, 0, made.stderr);

    const stdin = [
      "date -I; mount /dev/vda /mnt; sha256sum /mnt/given",
      "mkdir /mnt/new; cat /mnt/given /mnt/given /mnt/given >/mnt/new/thrice",
      "for n in $(seq 40); do echo $n >/mnt/new/$n; done; rm /mnt/new/1?",
      "head -c 5000 /dev/hwrng | tee /mnt/random | sha256sum; exit\n",
    ].join("\n");
    const { status, stdout, stderr } = await sos([...VM, "--disk", disk, "--memory", "160M"], {
      stdin,
    });
    assert.match(stdout, /Linux version \S+-cloud-arm64 .* Debian/);
    assert.match(stdout, /Memory: \d+K\/163840K/);
    assert.doesNotMatch(stdout, /WARNING: CPU|Internal error|Firmware Bug/);
    assert.match(stdout, RegExp(`2025-01-01[^]*${sha256(given)}  /mnt/given`));
    assert.deepEqual([status, stderr], [0, ""]);

    const checked = await command([E2FSCK, "-fn", disk]);
    assert.equal(checked.status, 0, checked.stdout);
    assert.doesNotMatch(checked.stdout, /journal|Fix\?/);
    const stored = async (path) => {
      await command([DEBUGFS, "-R", `dump ${path} ${folder.path}/dumped`, disk]);
      return Deno.readFileSync(`${folder.path}/dumped`);
    };
    assert.equal(sha256(await stored("new/thrice")), sha256(Buffer.concat([given, given, given])));
    assert.equal(String(Buffer.from(await stored("new/40"))), "40\n");
    assert.match(stdout, RegExp(sha256(await stored("random"))));
    assert.equal(new Set(await stored("random")).size, 256);
  },
);

Deno.test(
  "two processors in virtual time: one goes offline and back, and two boots print the same bytes",
  needs(KERNEL, INITRD),
  async () => {
    const stdin = [
      online(1, 0),
      SHOW_ONLINE,
      online(1, 1),
      SHOW_ONLINE,
      "head -c 16 /dev/urandom | xxd; cat /proc/interrupts /proc/uptime; exit\n",
    ].join("\n");
    const run = () => sos([...VM, "--cores", "2"], { stdin });
    const first = await run();
    assert.match(first.stdout, /Brought up 1 node, 2 CPUs[^]*online 0\r\n[^]*online 0-1\r\n/);
    assert.deepEqual([first.status, first.stderr], [0, ""]);
    assert.deepEqual(await run(), first);
  },
);

Deno.test(
  "four processors: Ctrl-C works, each runs work, and one takes the console's interrupt and goes offline and back",
  needs(KERNEL, INITRD),
  async () => {
    const files = { kernel: pathToFileURL(KERNEL), initrd: pathToFileURL(INITRD) };
    const system = guestAlone({ ...files, cores: 4, append: "quiet unknown" });
    await using machine = await boot({ system, cores: 4, clock: "virtual" });
    const prompt = async () => (await machine.expect(PROMPT, "15m")).replaceAll("\r", "");
    const run = (line) => (machine.type(`${line}\n`), prompt());
    await prompt();
    machine.type("sh -c 'echo $((6 * 7)); exec sleep 1000000'\n");
    await machine.expect("42\r\n", "15m");
    machine.type("\x03");
    await prompt();
    assert.match(await run("echo status $?"), /^status 130$/m);
    const where =
      "for mask in 1 2 4 8; do taskset $mask cut -d' ' -f39 /proc/self/stat; done | xargs";
    assert.match(await run(where), /^0 1 2 3$/m);
    await run("irq=$(awk -F: '/pl011/ { print $1 + 0 }' /proc/interrupts)");
    await run("echo 4 >/proc/irq/$irq/smp_affinity");
    assert.match(await run("grep pl011 /proc/interrupts"), /: +\d+ +0 +[1-9]\d* +0 +GIC/);
    assert.match(await run(`${online(2, 0)}; ${SHOW_ONLINE}`), /^online 0-1,3$/m);
    assert.match(await run(`${online(2, 1)}; ${SHOW_ONLINE}`), /^online 0-3$/m);
    assert.match(await run(where), /^0 1 2 3$/m);
    machine.type("poweroff -f\n");
    assert.deepEqual([await machine.exited, machine.messages], [0, []]);
  },
);
