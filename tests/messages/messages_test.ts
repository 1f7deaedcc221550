// Long messages, checks that are code, and declared errors, between real workers and the host.

import assert from "node:assert/strict";

import {
  defaultSystem,
  extendSystem,
  isDeclaredError,
  run,
  type ServerDescription,
} from "../../mod.ts";
import { scratch } from "../c/support.ts";
import { CHECKOUT, sos } from "../support/cli.ts";
import { startServers } from "../support/machine.ts";
import { Depot } from "./depot/protocol.ts";

const depot: ServerDescription = {
  name: "depot",
  entry: new URL("./depot/server.ts", import.meta.url),
  protocols: [Depot],
  priority: 190,
  budget: "9ms/10ms",
};

Deno.test("a program's calls of every kind carry long messages, also through a crash", async () => {
  const system = extendSystem(defaultSystem, {
    servers: [{ ...depot, programProtocols: [Depot] }],
    programs: { "depot-client": new URL("./depot/client.ts", import.meta.url) },
  });
  const { stdout, stderr } = await run("depot-client", [], { system, clock: "virtual" });
  assert.equal(stderr, "");
  assert.deepEqual(stdout.trimEnd().split("\n"), [
    `${(16 << 20) - 1}`,
    "1,1,1",
    "2",
    "1500",
    "EINVAL: depot.note: text: must be all a",
    "EINVAL: depot.note: text: must be all a",
    "EPROTO: reply of depot.split: first: is empty",
    "4000",
    "3",
    "EMSGSIZE: depot.note: text: a message holds 32 MiB; send the data in parts",
  ]);
});

Deno.test("the host's calls do too, with zod's input and output types", async () => {
  await using machine = await startServers({ servers: [depot], clock: "virtual" });
  const client = machine.connect(Depot, "depot");
  const data = new Uint8Array(16 << 20).fill(7, -1);
  assert.equal((await client.echo({ data })).data.indexOf(7), data.length - 1);
  await assert.rejects(client.echo({ data: new Uint8Array(21 << 20) }), {
    message: "depot.echo: data: its length must be at most 20971520",
  });
  const rows = Array.from(
    { length: 2000 },
    (_, id) => ({ id, name: `${id}`, tags: new Set("ab") }),
  );
  assert.deepEqual(await client.rows({ rows }), { rows: rows.toReversed() });

  const first: number = (await client.split({ text: "abc,d" })).first;
  assert.equal(first, 3);
  await assert.rejects(client.split({ text: "a" }), { message: "depot.split: too few" });
  // @ts-expect-error: the sender gives the input type
  await assert.rejects(client.split({ text: ["a", "b"] }), { name: "EINVAL" });
  // @ts-expect-error: there is no such field
  await assert.rejects(client.split({ text: "a,b", most: 1 }), /most: no such key/);

  const error: unknown = await client.fail({ size: 2 }).catch((error) => error);
  assert.ok(isDeclaredError(Depot.methods.fail, error) && error.kind === "long");
  assert.deepEqual([error.data.text, error.data.at.getTime()], ["xx", 5]);
  await assert.rejects(client.fail({ size: 0 }), { name: "EREMOTEIO", kind: "none" });
  await assert.rejects(client.fail({ size: 5001 }), {
    name: "EPROTO",
    message:
      "depot answered badly: error long of depot.fail: text: its length must be at most 5000",
  });
});

Deno.test("the example of docs/messages.md prints what it says", async () => {
  await using folder = await scratch();
  const page = Deno.readTextFileSync(`${CHECKOUT}docs/messages.md`);
  for (const [, text, name] of page.matchAll(/^```ts\n(\/\/ (\S+)\n[^]*?)^```/gm)) {
    Deno.writeTextFileSync(`${folder.path}/${name}`, text!);
  }
  const [, line, expected] = /^```sh\nsos (.*)\n```\n\n```text\n([^]*?)^```/m.exec(page)!;
  const { stdout, stderr } = await sos(line!.split(" "), { cwd: folder.path });
  assert.deepEqual({ stdout, stderr }, { stdout: expected, stderr: "" });
});
