// A server with many connections reads and writes them in batches. No answer may be lost, doubled or
// given to another client.

import assert from "node:assert/strict";
import { fileURLToPath } from "node:url";
import { run } from "../../mod.ts";
import { start } from "../files/support.ts";
import { crashDuring, freePort } from "../network/support.ts";
import { project } from "../operating/support.ts";

const SERVER = `
  let count = 0;
  Deno.serve({ port: 80, onListen() {} }, ({ url }) => {
    const [, text, times] = new URL(url).pathname.split("/");
    if (text === "count") return new Response(String(count));
    if (text === "exit" && ++count === Number(times)) Deno.exit(7);
    if (text !== "exit") count++;
    return new Response(text.repeat(times));
  })`;

Deno.test("each request of many clients is answered once, while the servers crash", async () => {
  using files = project();
  const port = freePort();
  const { machine } = await start(fileURLToPath(files.write("server.ts", SERVER)), [], {
    publish: [`${port}:80`],
  });
  await using _ = machine;
  const get = async (path: string) => (await fetch(`http://127.0.0.1:${port}/${path}`)).text();
  // The host closes a connection if the program is slow to start.
  for (let tries = 0; tries < 60 && !await get("count").catch(() => ""); tries++);

  const clients = Array.from({ length: 12 }, async (_, client) => {
    for (let turn = 0; turn < 40; turn++) {
      const [text, times] = [`${client}-${turn}.`, [1, 50, 2000, 9000][(client + turn) % 4]!];
      assert(await get(`${text}/${times}`) === text.repeat(times), `${text} came back changed`);
    }
  });
  await crashDuring(Promise.all(clients), machine, ["network", "file"], 100);
  assert.equal(await get("count"), "480");
  assert(machine.stats().restarts! >= 2);
});

const CLIENT_HELPERS = `
  const request = (path, fields = "") => "GET /" + path + " HTTP/1.1\\r\\nHost: a\\r\\n" + fields + "\\r\\n";
  const send = (connection, text) => connection.write(new TextEncoder().encode(text));
  const connect = (count) => Promise.all(Array.from({ length: count }, () => Deno.connect({ port: 80 })));
  const pause = () => new Promise((resolve) => setTimeout(resolve, 500));
  const bodies = async ({ readable }) =>
    (await new Response(readable).text()).split(/HTTP.1.1 200 OK.*?\\r\\n\\r\\n/s).slice(1);`;

Deno.test("a client that does not read holds back only its own answers, which stay in order", async () => {
  using files = project();
  const source = `${SERVER}.unref(); ${CLIENT_HELPERS}
    const clients = await connect(3);
    await pause();
    const texts = Array.from({ length: 60 }, (_, index) => String(index).padStart(5));
    const requests = texts.map((text) => request(text.replaceAll(" ", "_") + "/3000")).join("");
    for (const client of clients) send(client, requests + request("end/1", "Connection: close\\r\\n"));
    await pause();
    console.log(count < 3 * texts.length);
    const expected = texts.map((text) => text.replaceAll(" ", "_").repeat(3000)) + ",end";
    for (const client of clients) console.log(String(await bodies(client)) === expected);`;
  const { stdout, stderr } = await run(files.write("main.ts", source), [], { clock: "virtual" });
  assert.deepEqual([stdout, stderr], ["true\n".repeat(4), ""]);
});

Deno.test("the answers of a round are sent even if a later handler ends the program", async () => {
  using files = project();
  files.write("server.ts", SERVER);
  const source = `${CLIENT_HELPERS}
    const server = new Deno.Command("./server.ts").spawn();
    while (!await fetch("http://localhost:80/count").catch(() => {})) await pause();
    const clients = await connect(3);
    await pause();
    server.kill("SIGSTOP");
    await pause();
    for (const client of clients) await send(client, request("exit/3"));
    server.kill("SIGCONT");
    console.log((await server.status).code, String((await Promise.all(clients.map(bodies))).flat()));`;
  const main = files.write("main.ts", source);
  const { stdout, stderr } = await run(main, [], {
    clock: "virtual",
    share: files.folder,
  });
  assert.deepEqual([stdout, stderr], ["7 exitexitexit,exitexitexit\n", ""]);
});
