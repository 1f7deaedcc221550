import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Failure } from "./abi/errno.ts";
import { decodeCpio, encodeCpio } from "./cpio.ts";

const bytes = (text: string) => new TextEncoder().encode(text);

/** What `busybox cpio -o -H newc` wrote for a file "a" that holds "hello\n". */
const FROM_BUSYBOX = bytes(
  "0707010018405F000081A40000000000000000000000013B9ACA00000000" +
    "06000000FE0000000000000000000000000000000200000000a\x00hello\n\x00\x00" +
    "070701000000000000000000000000000000000000000000000000000000" +
    "00000000000000000000000000000000000000000B00000000TRAILER!!!" +
    "\x00\x00\x00\x00",
);

const entries = fc.array(fc.record({
  name: fc.string({ unit: "grapheme" }).filter((name) => !name.includes("\0")),
  mode: fc.nat(0o177777),
  modified: fc.nat(),
  data: fc.uint8Array(),
}));

Deno.test("an archive that busybox wrote is read", () => {
  assert.deepEqual(decodeCpio(FROM_BUSYBOX), [
    { name: "a", mode: 0o100644, modified: 1_000_000_000, data: bytes("hello\n") },
  ]);
});

Deno.test("what is encoded is decoded", async () => {
  await fc.assert(
    fc.property(entries, (given) => {
      assert.deepEqual(decodeCpio(encodeCpio(given)), given.map((entry) => ({ ...entry })));
    }),
    { seed: 1 },
  );
});

Deno.test("a damaged archive is refused with the cause", () => {
  const changed = (at: number, text: string) => {
    const archive = FROM_BUSYBOX.slice();
    archive.set(bytes(text), at);
    return archive;
  };
  assert.throws(() => decodeCpio(FROM_BUSYBOX.subarray(0, 114)), /ends inside "a"/);
  assert.throws(() => decodeCpio(FROM_BUSYBOX.subarray(0, 120)), /ends before its trailer/);
  assert.throws(() => decodeCpio(changed(0, "070707")), /not in the "newc" format/);
  assert.throws(() => decodeCpio(changed(54, "-0000001")), /not hexadecimal/);
  assert.throws(() => decodeCpio(changed(94, "00000000")), /broken name/);
  const summed = changed(0, "070702");
  summed.set(bytes("0000021E"), 102);
  assert.equal(decodeCpio(summed).length, 1);
  summed[112]!++;
  assert.throws(() => decodeCpio(summed), /wrong checksum/);
});

Deno.test("any change to an archive gives entries or a failure", async () => {
  const digit = fc.constantFrom(...bytes("0178fF\0"));
  const changes = fc.array(fc.tuple(fc.nat(), fc.oneof(digit, fc.nat(255))), { minLength: 1 });
  let refused = 0;
  await fc.assert(
    fc.property(entries, changes, fc.nat(20), (given, changes, cut) => {
      const whole = encodeCpio(given);
      for (const [at, byte] of changes) whole[at % whole.length] = byte;
      const archive = whole.subarray(0, whole.length - (cut > 15 ? cut : 0));
      try {
        const total = decodeCpio(archive).reduce((sum, { data }) => sum + data.length, 0);
        assert(total <= archive.length);
      } catch (error) {
        assert(error instanceof Failure, error as Error);
        refused++;
      }
    }),
    { seed: 2, numRuns: 1000 },
  );
  assert(refused > 300 && refused < 1000, `${refused} were refused`);
});
