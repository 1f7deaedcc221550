// Debian's servers, unchanged, answer the host's own clients through a published port.

import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { scratch } from "../c/support.ts";
import { ARM64_ROOT as root, outputOf, start } from "../files/support.ts";
import { needs } from "../support/tools.ts";
import { crashDuring, freePort } from "./support.ts";

const CURL = ["curl", "--silent", "--show-error", "--fail", "--noproxy", "*"];
const NGINX_CONFIGURATION = `
  daemon off; user root; pid /tmp/pid; events {}
  http {
    access_log off; sendfile on; root /home;
    ${
  ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path /tmp;`)
    .join(" ")
}
    server { listen [::]:80; listen 80; location /client { return 200 $remote_addr; } }
  }`;

/** What `command` prints once the server has started. */
async function whenReady(command: string[], log: () => string): Promise<string> {
  for (const deadline = Date.now() + 600_000; Date.now() < deadline; await sleep(200)) {
    const output = await outputOf(command).catch(() => undefined);
    if (output) return output;
  }
  throw new Error(`the server never answered:\n${log()}`);
}

Deno.test(
  "Python's http.server answers curl",
  needs("curl", `${root}/usr/bin/python3`),
  async () => {
    await using share = await scratch();
    Deno.writeTextFileSync(`${share.path}/index.html`, "hello");
    const port = freePort();
    const options = { root, share: share.path, publish: [`${port}:8000`] };
    const { machine, output } = await start("/usr/bin/python3", ["-m", "http.server"], options);
    await using _ = machine;
    assert.equal(await whenReady([...CURL, `127.0.0.1:${port}`], output), "hello");
  },
);

Deno.test(
  "nginx answers curl through crashes",
  needs("curl", `${root}/usr/sbin/nginx`),
  async () => {
    await using share = await scratch();
    const page = randomBytes(200_000).toString("hex");
    Deno.writeTextFileSync(`${share.path}/page`, page);
    Deno.writeTextFileSync(`${share.path}/nginx.conf`, NGINX_CONFIGURATION);
    const port = freePort();
    const options = { root, share: share.path, publish: [`${port}:80`] };
    const args = ["-e", "stderr", "-c", "/home/nginx.conf"];
    const { machine, output } = await start("/usr/sbin/nginx", args, options);
    await using _ = machine;
    assert.equal(await whenReady([...CURL, `127.0.0.1:${port}/client`], output), "127.0.0.1");

    const clients = Array.from(
      { length: 4 },
      () => outputOf([...CURL, `127.0.0.1:${port}/page?[1-8]`]),
    );
    for (const text of await crashDuring(Promise.all(clients), machine, ["network"], 100)) {
      assert(text === page.repeat(8), "a page came changed");
    }
    assert(machine.stats().restarts! >= 2);
  },
);

Deno.test(
  "Redis answers redis-cli",
  needs("redis-cli", `${root}/usr/bin/redis-server`),
  async () => {
    const port = freePort();
    const { machine, output } = await start("/usr/bin/redis-server", [], {
      root,
      publish: [`${port}:6379`],
    });
    await using _ = machine;
    const client = ["redis-cli", "-e", "-p", `${port}`];
    assert.equal(await whenReady([...client, "set", "fruit", "pear"], output), "OK\n");
    assert.equal(await outputOf([...client, "get", "fruit"]), "pear\n");
  },
);
