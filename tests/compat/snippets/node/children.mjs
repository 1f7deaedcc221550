import { exec, execFile, execFileSync, execSync, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { text } from "node:stream/consumers";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { show } from "../show.mjs";

const { execPath } = process;
const child = fileURLToPath(new URL("../child.mjs", import.meta.url));
const long = "0123456789".repeat(30000);

await show("execFile", () => promisify(execFile)(execPath, [child, "tell", "a b"], { cwd: "/tmp", env: { GIVEN: "yes" } }));
await show("failing", () => promisify(execFile)(execPath, [child, "tell", "3"], { cwd: "/" }).catch(({ code, stdout, stderr }) => [code, stdout, stderr]));
await show("a shell", async () => [(await promisify(exec)("echo one; echo two")).stdout, `${execSync("echo three")}`]);
await show("both ways at once", async () => {
  const copier = spawn(execPath, [child, "copy"]);
  copier.stdin.end(long);
  const [copy, ending] = await Promise.all([text(copier.stdout), once(copier, "close")]);
  return [copy === long, ending];
});
await show("blocking, both ways", () => execFileSync(execPath, [child, "copy"], { input: long, encoding: "utf8" }) === long);
for (const task of ["wait", "trap"]) {
  await show(`signalled in ${task}`, async () => {
    const waiter = spawn(execPath, [child, task]);
    await once(waiter.stdout, "data");
    await new Promise((done) => setTimeout(done, 5));
    return [waiter.kill(), await once(waiter, "exit"), waiter.kill()];
  });
}
await show("missing", async () => {
  const [{ code, syscall, message }] = await once(spawn("no-such-program"), "error");
  return [code, syscall, message, spawnSync("no-such-program").error.code];
});
await show("timeout", () => {
  const { signal, status, error } = spawnSync(execPath, [child, "wait"], { timeout: 100 });
  return [signal, status, error.code];
});
await show("too much", () => promisify(exec)("echo 0123456789", { maxBuffer: 4 }).catch(({ code, stdout }) => [code, stdout]));
