import assert from "node:assert/strict";
import { defaultSystem } from "../../mod.ts";

Deno.test("the manual's table has every Linux call, under its server", () => {
  const manual = Deno.readTextFileSync(new URL("../../docs/linux.md", import.meta.url));
  for (const { name, programProtocols = [] } of defaultSystem.servers) {
    const served = programProtocols.flatMap(({ methods }) =>
      Object.keys(methods).filter((method) => methods[method]!.routes.trap !== undefined)
    );
    const row = new RegExp(`^\\| \\[${name}\\][^|]*\\|(.*)\\|$`, "m").exec(manual)?.[1] ?? "";
    assert.deepEqual(row.match(/\w+/g) ?? [], served.sort(), name);
  }
});
