// A server that lacks a method is named, with the method and its caller, and nothing hangs.

import assert from "node:assert/strict";
import { PagerControl, PagerFaults } from "../../libsos/protocol/pager.ts";
import { defaultSystem, extendSystem, run, type ServerDescription } from "../../mod.ts";
import { startServers } from "../support/machine.ts";
import { Asker, Hollow, Unserved } from "./hollow/protocols.ts";

function server(name: string, rest: Partial<ServerDescription>): ServerDescription {
  const entry = new URL(`./hollow/${name}.ts`, import.meta.url);
  return { name, entry, protocols: [], priority: 220, budget: "9ms/10ms", ...rest };
}

const lacks = (server: string, method: string, caller: string): string =>
  `the ${server} server does not implement ${method}, which ${caller} called`;

Deno.test("each missing method is reported once, unless its caller can do without it", async () => {
  const servers = [
    server("hollow", { protocols: [Hollow, Unserved] }),
    server("asker", { protocols: [Asker], calls: ["hollow"], priority: 200 }),
  ];
  await using machine = await startServers({ servers, clock: "virtual" });
  const asker = machine.connect(Asker, "asker");
  for (
    const [how, error, method] of [
      ["called", "ENOSYS", "hollow.called"],
      ["awaited", "ENOSYS", "hollow.awaited"],
      ["sent", "", "hollow.sent"],
      ["optional", "", undefined],
      ["unserved", "ENOSYS", "unserved.called"],
      ["unlisted", "ENOSYS", "unlisted.called"],
      ["unlistedSend", "ENOSYS", "unlisted.sent"],
    ] as const
  ) {
    for (const _ of [1, 2]) assert.deepEqual(await asker.ask({ how }), { error }, how);
    const expected = method ? [lacks("hollow", method, "the asker server")] : [];
    assert.deepEqual(machine.messages.splice(0), expected);
  }
  await assert.rejects(machine.connect(Hollow, "hollow").direct(), { name: "ENOSYS" });
  await assert.rejects(machine.connect(Unserved, "hollow").called(), { name: "ENOSYS" });
  assert.deepEqual(machine.messages, [
    lacks("hollow", "hollow.direct", "the host"),
    lacks("hollow", "unserved.called", "the host"),
  ]);
});

Deno.test("a program runs and ends although the pager lacks usage and map", async () => {
  const { usage: _, map: __, ...methods } = PagerControl.methods;
  const protocols = defaultSystem.servers.find(({ name }) => name === "pager")!.protocols
    .map((protocol) => protocol === PagerControl ? { ...protocol, methods } : protocol);
  const system = extendSystem(defaultSystem, { servers: [{ name: "pager", protocols }] });
  const { status, messages } = await run("hello", [], { system, timeout: "2m" });
  assert.deepEqual(messages, [lacks("pager", "pager.control.usage", "the process server")]);
  assert.equal(status, 0);
});

Deno.test("a program is killed if no protocol of the pager's has page faults", async () => {
  const pager = defaultSystem.servers.find(({ name }) => name === "pager")!;
  const [protocols, programProtocols] = [pager.protocols, pager.programProtocols!].map((all) =>
    all.map((protocol) => protocol === PagerFaults ? { ...protocol, methods: {} } : protocol)
  );
  const servers = [{ name: "pager", protocols, programProtocols }];
  const system = extendSystem(defaultSystem, { servers });
  const { status, messages } = await run("hello", [], { system, timeout: "2m" });
  assert.match(messages[0]!, /pager server does not implement pager.faults.pageFault, which hello/);
  assert.equal(status, 128 + 11);
});

for (
  const [config, title, said, reason] of [
    ["", "has no handler", /not implement pager.faults.pageFault, which hello/, /has no handler/],
    ["crash", "keeps crashing", /hollow: a fault/, /hollow crashes on pageFault/],
  ] as const
) {
  Deno.test(`a program is killed if the server of its page faults ${title}`, async () => {
    const hollow = server("hollow", {
      protocols: [PagerFaults],
      programProtocols: [PagerFaults],
      equip: () => ({ config }),
    });
    const system = { ...defaultSystem, servers: [hollow, ...defaultSystem.servers] };
    const { status, messages } = await run("hello", [], { system, timeout: "2m" });
    assert.match(messages[0]!, said);
    assert.match(messages.at(-1)!, /^hello \(pid \d+\) killed: pageFault: /);
    assert.match(messages.at(-1)!, reason);
    assert.equal(status, 128 + 9);
  });
}
