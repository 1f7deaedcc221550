// Guests outlive a crash of the servers that keep their namespaces, and leave nothing in them.

import assert from "node:assert/strict";
import { FileControl } from "../../libsos/protocol/file.ts";
import { Machine, Root, sandbox } from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { PATIENT } from "./support.ts";

const KEEPER = `import fs from "node:fs";
  import { spawnSync } from "node:child_process";
  fs.mkdirSync("/tmp/deep/er", { recursive: true });
  fs.writeFileSync("/tmp/deep/er/block", new Uint8Array(10 << 20));
  const fd = fs.openSync("log", "w");
  export function note(text) {
    fs.writeSync(fd, text);
    console.log(text);
    const others = spawnSync("/boot/sosh", ["-c", "ls /tmp/deep"], { encoding: "utf8" }).stdout;
    try { fs.writeFileSync("/tmp/more", new Uint8Array(7 << 20)); } catch ({ code }) { return [others, code]; }
  }`;

Deno.test("guests outlive the servers' crashes, and leave nothing behind", async () => {
  await using share = await scratch();
  // A sandbox does not give its machine away.
  let machine!: Machine;
  const { start } = Machine;
  Machine.start = async (...request) => machine = await start(...request);
  await using box = await sandbox(PATIENT).finally(() => Machine.start = start);
  const [root, files] = [machine.connect(Root, "root"), machine.connect(FileControl, "file")];
  const plugin = await box.load(KEEPER, { share: share.path, memory: "16M" });
  for (const name of ["file", "process"]) {
    const meanwhile = box.evaluate("export default 1");
    await root.crash({ name });
    assert.deepEqual(await plugin.call("note", name), ["er\n", "ENOSPC"]);
    assert.equal(await meanwhile, 1);
  }
  assert.equal((await plugin.report()).stdout, "file\nprocess\n");
  assert.equal(Deno.readTextFileSync(`${share.path}/log`), "fileprocess");
  assert.ok((await files.usage()).pages >= 4096);
  await plugin.stop();
  await box.evaluateWithReport("");
  const { pages, clients, handles } = await files.usage();
  assert.deepEqual({ pages, handles }, { pages: 0, handles: 0 });
  // The file server's own client, and perhaps the spare guest.
  assert.ok(clients <= 2);
});
