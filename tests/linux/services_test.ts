// Debian's programs that need System V IPC, /proc/PID/smaps, or a root that is fully set up.

import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";
import { run } from "../../mod.ts";
import { outputOf, start } from "../files/support.ts";
import { freePort } from "../network/support.ts";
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

Deno.test(
  "PostgreSQL serves a query, also to the host's psql",
  needs("psql", `${ROOT}/usr/lib/postgresql`),
  async () => {
    const port = freePort();
    const script = `${POSTGRES}
      echo 'host all all 127.0.0.1/32 trust' >$PGDATA/pg_hba.conf
      pg_ctl start --silent --timeout=600 --log=server.log --options="-k /tmp -c jit=off"
      echo listening; sleep 900`;
    const args = ["-u", "postgres", "--", "/bin/sh", "-c", script];
    const options = { root: ROOT, timeout: "15m", publish: [`${port}:5432`] };
    const { machine, output } = await start("/sbin/runuser", args, options);
    await using _ = machine;
    let isOff = false;
    machine.exited.then(() => isOff = true);
    while (!isOff && !output().includes("listening\n")) await sleep(100);
    assert.deepEqual([output(), machine.messages], ["postgres|500500\n1\n0\nlistening\n", []]);
    const client = ["psql", "-XAtq", "-h", "127.0.0.1", "-p", `${port}`, "-U", "postgres"];
    assert.equal(await outputOf([...client, "-c", "select max(n) from item"]), "1000\n");
  },
);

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
