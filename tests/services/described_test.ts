// What a description says of its services: `http`, `sockets` and `throttledPriority`.

import assert from "node:assert/strict";
import * as z from "zod/mini";
import { call, protocol, u64, uint } from "../../libsos/abi/protocol.ts";
import { boot, defaultSystem, extendSystem, run } from "../../mod.ts";
import { freePort } from "../network/support.ts";
import { project, until } from "../operating/support.ts";

const declare = () =>
  protocol("shop", {
    order: call(
      { customer: z.email(), cups: z._default(z.int().check(z.gte(1)), 1) },
      { left: uint, note: z.nullable(z.string()) },
      { errors: { soldOut: { left: uint } } },
    ),
    spin: call(z.strictObject({ milliseconds: uint }), {}),
    count: call({}, { total: u64 }),
  });
const Shop = declare();

const SERVER = `import { call, declaredError, handle, protocol, serve, u64, uint } from "libsos";
  import * as z from "zod/mini";
  const Shop = (${declare})();
  let left = 5;
  serve([handle(Shop, {
    order({ cups }) {
      if (cups > left) throw declaredError(Shop.methods.order, "soldOut", { left });
      return { left: left -= cups, note: null };
    },
    spin({ milliseconds }) {
      for (const end = performance.now() + milliseconds; performance.now() < end;);
    },
  })]);`;

function shopSystem(entry: URL, fields: object, startup: { program: string }[] = []) {
  const served = { protocols: [Shop], programProtocols: [Shop] };
  const shop = { name: "shop", entry, ...served, priority: 190, budget: "5ms/10ms", ...fields };
  return extendSystem(defaultSystem, { servers: [shop], startup });
}

Deno.test("a server's http field publishes its protocol, and an OpenAPI document", async () => {
  using files = project();
  const port = freePort();
  const http = { protocol: Shop, publish: [`${port}:80`], methods: ["order", "spin"] };
  await using _ = await boot({ system: shopSystem(files.write("shop.ts", SERVER), { http }) });
  const base = `http://127.0.0.1:${port}`;
  const getDocument = async () => (await fetch(`${base}/openapi.json`)).json();
  await until("the program", () => getDocument().catch(() => {}));

  const { paths, components: { schemas } } = await getDocument();
  assert.deepEqual(Object.keys(paths), ["/order", "/spin"]);
  assert.equal(schemas["order.request"].properties.customer.format, "email");
  const customer = "ada@example.com";
  const invalid = [400, { error: "EINVAL" }];
  for (
    const [method, fields, expected] of [
      ["order", { customer }, [200, { left: 4, note: null }]],
      ["order", { customer, cups: 9 }, [422, { error: "soldOut", data: { left: 4 } }]],
      ["order", { customer, cups: 0 }, invalid],
      ["order", { customer: "ada" }, invalid],
      ["spin", { milliseconds: 0 }, [200, {}]],
      ["spin", { milliseconds: 0, more: 1 }, invalid],
      ["count", {}, [404, { error: "ENOSYS" }]],
    ]
  ) {
    const headers = { "content-type": "application/json" };
    const body = JSON.stringify(fields);
    const response = await fetch(`${base}/${method}`, { method: "POST", headers, body });
    const { message: _, ...answer } = await response.json();
    assert.deepEqual([response.status, answer], expected, body);
  }
});

Deno.test("a mistake in these fields is named", async () => {
  const entry = new URL(import.meta.url);
  const http = { protocol: Shop, publish: ["8080:80"], methods: ["order"] };
  const web = { program: "hello", publish: ["8081:80"] };
  const task = { program: "hello", budget: "1ms", period: "10ms" };
  for (
    const [fields, expected, startup] of [
      [{ http: true }, /"shop": http: must be like/],
      [{ http: { ...http, methods: undefined } }, /count\.reply\.total: JSON cannot carry/],
      [{ http: { ...http, methods: ["odrer"] } }, /has no method "odrer"/],
      [{ http: { ...http, publish: [] } }, /must name a port/],
      [{ http, programProtocols: [] }, /add that to programProtocols/],
      [{ http }, /another program has port 80/, [web]],
      [{ throttledPriority: 190 }, /must be below its priority/],
      [{ throttledPriority: 9 }, /fixed priorities/, [task]],
    ] as [object, RegExp, { program: string }[]?][]
  ) await assert.rejects(boot({ system: shopSystem(entry, fields, startup) }), expected);
});

Deno.test("a server has its throttled priority until it keeps within its budget", async () => {
  using files = project();
  const client = files.write(
    "client.ts",
    `import { call, connect, protocol, SYSTEM_CALLS, u64, uint } from "libsos";
    import * as z from "zod/mini";
    const shop = connect((${declare})(), SYSTEM_CALLS);
    const show = () => new Deno.Command("/boot/sosh", { args: ["-c", "ps"] }).outputSync().stdout;
    for (const [pause, milliseconds] of [[1500, 1], [0, 12], [600, 12], [600, 1], [600, 1]]) {
      await new Promise((resolve) => setTimeout(resolve, pause));
      shop.spin({ milliseconds });
      console.log(/^.* shop$/m.exec(new TextDecoder().decode(show()))[0].match(/\\b1[59]0\\b/)[0]);
    }`,
  );
  const system = shopSystem(files.write("shop.ts", SERVER), { throttledPriority: 150 });
  const { stdout, stderr } = await run(client, [], { system, clock: "virtual" });
  assert.deepEqual([stdout, stderr], ["190\n150\n150\n150\n190\n", ""]);
});

Deno.test("a startup program has no more sockets than its description gives", async () => {
  using files = project();
  const hog = files.write(
    "hog.ts",
    `const listeners = [];
    try {
      while (listeners.length < 9) listeners.push(Deno.listen({ port: 0 }));
    } catch {
      listeners.pop().close();
      listeners.push(Deno.listen({ port: 0 }));
    }
    console.log(Deno.args[0], "has", listeners.length);
    setTimeout(() => {}, 1e9);`,
  );
  const startup = [{ program: "hog", args: ["one"], sockets: 3 }, {
    program: "hog",
    args: ["two"],
  }];
  const system = extendSystem(defaultSystem, { programs: { hog }, startup });
  await using machine = await boot({ system });
  await until("both", () => /one has \d/.test(machine.output) && /two has \d/.test(machine.output));
  assert.deepEqual(machine.output.match(/\w{3} has \d/g)!.sort(), ["one has 3", "two has 9"]);
});
