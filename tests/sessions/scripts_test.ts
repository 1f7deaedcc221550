// `sos boot` fed with scripts, as a user runs it.

import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import { createHash, randomBytes } from "node:crypto";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { COMPILER, scratch } from "../c/support.ts";
import { CHECKOUT, command, SOS, sos, start } from "../support/cli.ts";
import { needs } from "../support/tools.ts";

Deno.test(
  "a script lists a share, copies 10 MB, and runs C and TypeScript",
  needs(COMPILER),
  async () => {
    await using folder = await scratch();
    const cwd = folder.path;
    const data = randomBytes(10_000_000);
    Deno.writeFileSync(`${cwd}/big.bin`, data);
    Deno.writeTextFileSync(`${cwd}/sum.ts`, "const sum: number = 40 + 2;\nconsole.log(sum);\n");
    Deno.writeTextFileSync(
      `${cwd}/greet.c`,
      '#include <stdio.h>\nint main(int c, char **v) { printf("hello, %s\\n", v[1]); return c; }\n',
    );
    assert.equal((await sos(["cc", "-O2", "greet.c", "-o", "greet"], { cwd })).status, 0);
    const stdin = "ls\ncp big.bin copy.bin\nmd5 copy.bin\nsum.ts\ngreet 'the world'\n";
    const task = [Deno.execPath(), "task", "--quiet", "boot", "--share", cwd];
    const md5 = createHash("md5").update(data).digest("hex");
    assert.deepEqual(await command(task, { cwd: CHECKOUT, stdin }), {
      status: 2,
      stdout: `big.bin\ngreet\ngreet.c\nsum.ts\n${md5}  copy.bin\n42\nhello, the world\n`,
      stderr: "",
    });
    assert.ok(data.equals(Deno.readFileSync(`${cwd}/copy.bin`)));
  },
);

Deno.test("a script runs as the clean one does, however it was saved", async () => {
  await using folder = await scratch();
  const clean = "echo café 'a  b' > f\ncat f\necho one \\\n two\nexit 3\n";
  const crlf = clean.replaceAll("\n", "\r\n");
  const untidy = "\n\techo\tcafé 'a  b'\t> f  \n\n \ncat f\t\necho one \\\n two \nexit 3";
  const utf16 = Buffer.from(`\ufeff${crlf}`, "utf16le");
  const variants = [`\ufeff${crlf}`, untidy, utf16, Buffer.from(utf16).swap16()].map((form) =>
    Buffer.from(form)
  );
  const expected = { status: 3, stdout: "café a  b\none two\n", stderr: "" };
  for (const [index, bytes] of variants.entries()) {
    Deno.writeFileSync(`${folder.path}/${index}.sosh`, bytes);
    const args = index % 2 ? ["--script", `${index}.sosh`] : [];
    assert.deepEqual(await sos(["boot", ...args], { cwd: folder.path, stdin: bytes }), expected);
  }
  const inside = variants.map((_, index) => `sosh ${index}.sosh\n`).join("");
  const { stdout } = await sos(["boot", "--share", folder.path], { stdin: inside });
  assert.equal(stdout, expected.stdout.repeat(variants.length));
});

Deno.test("a long script loses no byte", async () => {
  const count = Number(Deno.env.get("SOS_SCRIPT_LINES") ?? 4000);
  const lines = Array.from({ length: count }, (_, index) => `${index}-${"é".repeat(index % 40)}\n`);
  const { status, stdout } = await sos(["boot"], {
    stdin: lines.map((line) => `echo ${line}`).join(""),
  });
  assert.ok(stdout === lines.join(""), `${stdout.length} characters came back`);
  assert.equal(status, 0);
});

Deno.test("a line beyond the limit is refused, and the script goes on", async () => {
  const [fits, over] = [131_000, 2_000_000].map((length) => "x".repeat(length));
  const { stdout } = await sos(["boot"], { stdin: `echo ${fits}\necho ${over}\necho $?\n` });
  assert.ok(
    stdout === `${fits}\nsosh: line 2: the line is longer than 131072 bytes\n2\n`,
    stdout.slice(-200),
  );
});

Deno.test("a closed output pipe stops the machine with a message", async () => {
  const pipeline = `('${SOS.join("' '")}' boot; echo $? >&2) | head -c 1 > /dev/null`;
  const { stderr } = await command(["sh", "-c", pipeline], { stdin: "cat /dev/zero\n" });
  assert.equal(stderr, "sos: cannot write the console's output: its reader has closed it\n141\n");
});

Deno.test("--console udp:PORT gives a UDP client the shell", async () => {
  const [probe, client] = [createSocket("udp4"), createSocket("udp4")];
  await once(probe.bind(0, "127.0.0.1"), "listening");
  await once(client.bind(0, "127.0.0.1"), "listening");
  const { port } = probe.address();
  const taken = await sos(["boot", "--console", `udp:${port}`]);
  assert.deepEqual([taken.status, /in use/.test(taken.stderr)], [2, true]);
  await once(probe.close(), "close");

  const machine = start([...SOS, "boot", "--timeout", "60s", "--console", `udp:${port}`]);
  let heard = "";
  const send = (text: string) => client.send(text, port, "127.0.0.1");
  const knocking = setInterval(() => send("\n"), 100);
  client.on("message", (datagram) => heard += datagram);
  client.once("message", () => {
    clearInterval(knocking);
    send("hello > /dev/null; echo over UDP $?\r\nexit 5\n");
  });
  await machine.stdin.close();
  const { code } = await machine.output();
  clearInterval(knocking);
  await once(client.close(), "close");
  assert.match(heard, /^This is sosh.*sosh:\/home\$ over UDP 0\n/s);
  assert.equal(code, 5);
});
