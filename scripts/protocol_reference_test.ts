import assert from "node:assert/strict";
import { defaultSystem } from "../system/default.ts";
import { protocolReference, REFERENCE } from "./protocol_reference.ts";

const text = await protocolReference();

Deno.test("the protocol reference is current", () => {
  assert.ok(Deno.readTextFileSync(REFERENCE) === text, "it is stale: run deno task reference");
});

Deno.test("the reference has every served protocol, with fields, numbers and comments", () => {
  for (const { name } of defaultSystem.servers.flatMap(({ protocols }) => protocols)) {
    assert.ok(text.includes(`\n## ${name}\n`), name);
  }
  assert.match(text, /`usleep` _SOS 35_ \| `microseconds: long` \| `result: long` \| Sleeps/);
});
