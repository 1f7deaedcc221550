// A protocol as JSON over HTTP, and the folder that `sos new --service` writes.

import assert from "node:assert/strict";
import * as z from "zod";
import { bytes, call, cap, protocol, u64 } from "../../libsos/abi/protocol.ts";
import { openApiOf } from "../../libsos/gateway/openapi.ts";
import { scratch } from "../c/support.ts";
import { sos } from "../support/cli.ts";

const FILES = {
  "protocol.ts": `import { call, protocol, uint } from "libsos";
    import * as z from "zod/mini";
    export const Shop = protocol("shop", {
      order: call({ customer: z.email(), cups: z._default(z.int().check(z.gte(1)), 1) }, { left: uint },
        { errors: { soldOut: { left: uint } } }),
      find: call({}, { value: z.any() }),
      close: call({}, {}),
    });`,
  "server.ts": `import { declaredError, handle, serve } from "libsos";
    import { Shop } from "./protocol.ts";
    let left = 5;
    serve([handle(Shop, {
      order({ cups }) {
        if (cups > left) throw declaredError(Shop.methods.order, "soldOut", { left });
        return { left: left -= cups };
      },
      find: () => ({ value: new Map([[1, 2]]) }),
      close() {},
    })]);`,
  "system.ts": `import { defaultSystem, extendSystem } from "sos";
    import { Shop } from "./protocol.ts";
    export default extendSystem(defaultSystem, { servers: [{
      name: "shop", entry: new URL("./server.ts", import.meta.url), protocols: [Shop],
      programProtocols: [Shop], priority: 190, budget: "5ms/10ms" }] });`,
  // It also has a default export, which must not be served a second time.
  "client.ts": `import { jsonApi } from "libsos/program/http.ts";
    import { Shop } from "./protocol.ts";
    const api = jsonApi(Shop, { methods: ["order", "find"], maxBodyBytes: 100 });
    export default api;
    Deno.serve({ onListen() {} }, api.fetch).unref();
    for (const [path, body, type = "application/json"] of JSON.parse(Deno.args[0])) {
      const init = body === null ? {} : { method: "POST", body, headers: { "content-type": type } };
      const response = await fetch("http://localhost:8000" + path, init);
      const { message, paths, ...rest } = await response.json();
      console.log(JSON.stringify([response.status, paths ? Object.keys(paths) : rest]));
    }`,
};

Deno.test("each method is a POST, checked as any call is", async () => {
  const order = (
    cups?: unknown,
    customer = "ada@example.com",
  ) => ["/order", JSON.stringify({ customer, cups })];
  const invalid = [400, { error: "EINVAL" }];
  const cases = [
    [order(), [200, { left: 4 }]],
    [order(9), [422, { error: "soldOut", data: { left: 4 } }]],
    ...[0, 1.5, "2", null, [1], true].map((cups) => [order(cups), invalid]),
    [order(1, "ada"), invalid],
    ...["{}", "[]", "null", "{"].map((body) => [["/order", body], invalid]),
    [order(1, "a".repeat(100)), [413, { error: "EMSGSIZE" }]],
    [[...order(), "text/plain"], [415, { error: "EINVAL" }]],
    [["/order", null], [405, { error: "EINVAL" }]],
    [["/close", "{}"], [404, { error: "ENOSYS" }]],
    [["/constructor", "{}"], [404, { error: "ENOSYS" }]],
    [["/find", ""], [500, { error: "EPROTO" }]],
    [["/openapi.json", null], [200, ["/order", "/find"]]],
    [order(4), [200, { left: 0 }]],
  ];
  await using folder = await scratch();
  for (const [name, text] of Object.entries(FILES)) {
    Deno.writeTextFileSync(`${folder.path}/${name}`, text);
  }
  const requests = JSON.stringify(cases.map(([request]) => request));
  const { status, stdout, stderr } = await sos([
    "run",
    "--system",
    "system.ts",
    "--share",
    ".",
    "client.ts",
    requests,
  ], { cwd: folder.path });
  assert.equal(status, 0, stderr);
  assert.deepEqual(
    stdout.trimEnd().split("\n").map((line) => JSON.parse(line)),
    cases.map(([, answer]) => answer),
  );
});

Deno.test("the OpenAPI document has the schemas' rules, and every reference in it leads somewhere", () => {
  const Tree: z.ZodType = z.object({
    share: z.number().min(0).max(1),
    children: z.array(z.lazy(() => Tree)),
  });
  const { methods } = protocol("trees", {
    plant: call({ tree: Tree, depth: z.int().default(1) }, {}, { errors: { dry: {} } }),
  });
  const document = JSON.parse(JSON.stringify(openApiOf("trees", "2", Object.entries(methods))));
  const follow = (pointer: string) =>
    pointer.split("/").slice(1).reduce((part, step) => part[step], document);
  JSON.stringify(
    document,
    (key, value) => (key === "$ref" && assert.ok(follow(value), value), value),
  );

  const { requestBody, responses } = document.paths["/plant"].post;
  assert.deepEqual(Object.keys(responses), ["200", "422", "default"]);
  const request = follow(requestBody.content["application/json"].schema.$ref);
  assert.deepEqual(request.required, ["tree"]);
  assert.deepEqual(follow(request.properties.tree.$ref).properties.share, {
    type: "number",
    minimum: 0,
    maximum: 1,
  });
});

Deno.test("a field that JSON cannot carry is refused by name", () => {
  for (const odd of [cap, u64, bytes(4), z.date(), z.set(z.string())]) {
    assert.throws(
      () => openApiOf("p", "1", [["get", call({}, { odd })]]),
      /get\.reply\.odd: JSON cannot carry/,
    );
  }
});

Deno.test("sos new --service writes a service whose own test passes", async () => {
  await using folder = await scratch();
  const made = await sos(["new", "--service", "tally"], { cwd: folder.path });
  assert.equal(made.status, 0, made.stderr);
  const { status, stdout, stderr } = await sos(["test"], { cwd: `${folder.path}/tally` });
  assert.equal(status, 0, stdout + stderr);
  assert.match(stdout, /1 passed/);
});
