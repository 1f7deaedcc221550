// Services behind `--publish`, and `fetch` under `--allow-net`. Hono and Express must answer curl as
// they do in Deno and in Node.

import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { installed } from "../compat/support.ts";
import { freePort } from "../network/support.ts";
import { CHECKOUT, command, SOS, sos, start } from "../support/cli.ts";
import { needs } from "../support/tools.ts";

const PACKAGES = `${import.meta.dirname}/packages`;
const LIMIT_MILLISECONDS = 300_000;

function curl(port: number, path: string, options: string[] = [], stdin = "") {
  const url = `http://127.0.0.1:${port}${path}`;
  return command(["curl", "-sS", "--noproxy", "*", ...options, url], { stdin });
}

/** Starts a server, and waits until it answers. */
async function serving(cwd: string, words: (port: number) => string[]) {
  const port = freePort();
  const child = start(words(port), { cwd, env: { PORT: `${port}` } });
  const limit = setTimeout(() => child.kill("SIGKILL"), LIMIT_MILLISECONDS);
  let ended: string | undefined;
  await child.stdin.close();
  const output = child.output().then((output) => {
    clearTimeout(limit);
    ended = new TextDecoder().decode(output.stderr);
    return output;
  });
  while ((await curl(port, "/")).status !== 0) {
    assert.equal(ended, undefined);
    await sleep(200);
  }
  async function stop() {
    if (ended === undefined) child.kill("SIGKILL");
    await output;
  }
  return { port, output, [Symbol.asyncDispose]: stop };
}

const inSos = (share: string, program: string) =>
  serving(share, (port) => [...SOS, "run", "--share", share, "--publish", `${port}:8000`, program]);

function scratch(parent?: string) {
  const path = Deno.makeTempDirSync({ dir: parent });
  return { path, [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }) };
}

const REQUESTS: [path: string, options?: string[], stdin?: string][] = [
  ["/"],
  ["/", ["--http1.0"]],
  ["/users/7?q=a%20b"],
  ["/json", ["-H", "content-type: application/json", "-d", '{"a":["é"]}']],
  [
    "/length",
    ["-H", "Expect: 100-continue", "--expect100-timeout", "99", "--data-binary", "@-"],
    "x".repeat(1 << 20),
  ],
  ["/length", ["-H", "Transfer-Encoding: chunked", "-d", "abc"]],
  ["/old", ["-L", "-b", "name=x"]],
  ["/stream"],
  ["/files/package.json", ["-r", "2-9"]],
  ["/missing"],
];

/** Curl's account of each request, with the headers in order and without those that must differ. */
async function transcript(port: number) {
  const answers = [];
  for (const [path, options = [], stdin] of REQUESTS) {
    const { stdout, status } = await curl(port, path, ["-i", ...options], stdin);
    const lines = stdout.split("\r\n").map((line) =>
      line.replace(/^HTTP\/1\.\d|^[\w-]+: /, (name) => name.toLowerCase().replace("1.0", "1.1"))
    );
    answers.push([
      path,
      status,
      lines.filter((line) => !/^(date|vary|connection):/.test(line)).sort(),
    ]);
  }
  return answers;
}

Deno.test("Hono and Express answer curl", needs("npm", "node", "curl"), async (t) => {
  const project = await installed(PACKAGES);
  using apps = scratch(project);
  cpSync(PACKAGES, apps.path, { recursive: true });

  await t.step("Hono as in Deno, and SIGTERM lets a request finish", async () => {
    const app = `${apps.path}/hono.mjs`;
    await using peer = await serving(
      project,
      (
        port,
      ) => [
        Deno.execPath(),
        "serve",
        "-qA",
        "--no-lock",
        "--host",
        "127.0.0.1",
        "--port",
        `${port}`,
        app,
      ],
    );
    await using server = await inSos(project, app);
    assert.deepEqual(await transcript(server.port), await transcript(peer.port));
    assert.equal((await curl(server.port, "/slow")).stdout, "drained");
    const { code, stderr } = await server.output;
    assert.equal(code, 0);
    assert.ok(new TextDecoder().decode(stderr).includes(`host, http://127.0.0.1:${server.port}/`));
  });

  await t.step("Express as in Node, with WebSockets from a package", async () => {
    const app = `${apps.path}/express.mjs`;
    await using peer = await serving(project, () => ["node", app]);
    await using server = await inSos(project, app);
    assert.deepEqual(await transcript(server.port), await transcript(peer.port));

    const socket = new WebSocket(`ws://127.0.0.1:${server.port}`);
    const event = (name: string) =>
      new Promise<Event>((resolve) => socket.addEventListener(name, resolve));
    socket.onopen = () => socket.send("tea");
    const closed = event("close");
    assert.equal((await Promise.race([event("message"), closed]) as MessageEvent).data, "got tea");
    socket.close();
    await closed;
  });
});

Deno.test("the manual's service answers", needs("curl"), async () => {
  using folder = scratch();
  const [, source] = /```ts\n(.*?)```/s.exec(Deno.readTextFileSync(`${CHECKOUT}docs/services.md`))!;
  Deno.writeTextFileSync(`${folder.path}/hello.ts`, source!);
  await using server = await inSos(folder.path, `${folder.path}/hello.ts`);
  assert.equal((await curl(server.port, "/tea")).stdout, "Hello from /tea\n");
});

Deno.test("fetch reaches what --allow-net gives, and no redirect leads further", async () => {
  const options = { hostname: "127.0.0.1", port: 0, onListen() {} };
  let trespasses = 0;
  await using other = Deno.serve(options, () => new Response(`${++trespasses}`));
  await using allowed = Deno.serve(
    options,
    ({ url }) =>
      url.endsWith("/away")
        ? Response.redirect(`http://127.0.0.1:${other.addr.port}/`)
        : new Response("allowed"),
  );
  using folder = scratch();
  Deno.writeTextFileSync(
    `${folder.path}/client.ts`,
    `for (const url of Deno.args) {
      console.log(await fetch(url).then((answer) => answer.text(), (error) => error.cause.code));
    }`,
  );
  const place = `127.0.0.1:${allowed.addr.port}`;
  const urls = [`http://${place}/`, `http://${place}/away`, `https://${place}/`];
  const { stdout, stderr } = await sos([
    "run",
    "--allow-net",
    place,
    `${folder.path}/client.ts`,
    ...urls,
  ]);
  assert.deepEqual([stdout, stderr, trespasses], [
    "allowed\nECONNREFUSED\nERR_NOT_IMPLEMENTED\n",
    "",
    0,
  ]);
});
