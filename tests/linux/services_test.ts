// Debian's programs that need System V IPC, /proc/PID/smaps, or a root that is fully set up.

import assert from "node:assert/strict";
import { run } from "../../mod.ts";
import { needs } from "../support/tools.ts";
import { CASES, ROOT } from "./support.ts";

/** Runs a script as a user that a package made. */
async function runAs(user: string, script: string): Promise<string> {
  const args = ["-u", user, "--", "/bin/sh", "-c", script];
  const result = await run("/sbin/runuser", args, { root: ROOT, timeout: "15m" });
  assert.deepEqual([result.status, result.stderr, result.messages], [0, "", []]);
  return result.stdout;
}

const POSTGRES = Deno.readTextFileSync(`${CASES}/postgres.sh`);
const REDIS = Deno.readTextFileSync(`${CASES}/redis.sh`);

Deno.test("PostgreSQL serves a query", needs(`${ROOT}/usr/lib/postgresql`), async () => {
  assert.equal(await runAs("postgres", POSTGRES), "postgres|500500\n1\n0\n");
});

Deno.test("Redis saves in the background", needs(`${ROOT}/usr/bin/redis-server`), async () => {
  assert.equal(await runAs("redis", REDIS), "OK\nBackground saving started\nOK\npear\n");
});

Deno.test("fakeroot remembers a false owner", needs(`${ROOT}/usr/bin/fakeroot`), async () => {
  const script = `cd /tmp; touch file
    fakeroot sh -c 'id -u; chown 12:34 file; stat -c %u:%g file'; stat -c %u file`;
  assert.equal(await runAs("nobody", script), "0\n12:34\n65534\n");
});

Deno.test("a root has what its packages' scripts make", needs(`${ROOT}/usr/bin/dpkg`), async () => {
  const script = "readlink /usr/bin/awk; LC_ALL=C.UTF-8 locale charmap; ls /etc/ld.so.cache";
  assert.equal(await runAs("nobody", script), "/etc/alternatives/awk\nUTF-8\n/etc/ld.so.cache\n");
});
