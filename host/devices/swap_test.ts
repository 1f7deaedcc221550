import assert from "node:assert/strict";
import { HostMemory, SwapDevice, TemporaryFile } from "./swap.ts";

const PAGE = 4096;

function pages(...fills: number[]): Uint8Array {
  return new Uint8Array(fills.length * PAGE).map((_, at) => fills[Math.floor(at / PAGE)]!);
}

for (const Medium of [TemporaryFile, HostMemory]) {
  Deno.test(`${Medium.name}: slots come back in any order, up to the last of 8 GiB`, () => {
    using swap = new SwapDevice(new Medium(), 2 ** 33);
    const last = 2 ** 21 - 1;
    swap.write({ slots: [255, 256, last, 0], from: pages(1, 2, 3, 4) });
    const into = pages(0, 0, 0, 0);
    swap.read({ slots: [last, 0, 255, 256], into });
    assert.deepEqual(into, pages(3, 4, 1, 2));
    assert.throws(() => swap.write({ slots: [last + 1], from: pages(1) }), { code: "ERANGE" });
    assert.throws(() => swap.read({ slots: [0, 1], into: pages(0) }), { code: "EINVAL" });
  });
}
