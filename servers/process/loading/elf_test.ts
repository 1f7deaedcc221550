import assert from "node:assert/strict";
import * as fc from "fast-check";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { exitsWith, TINY_BASE, TINY_ENTRY } from "../../../tests/support/tiny_elf.ts";
import { MAX_IMAGE_END, parseElf } from "./elf.ts";
import { functionAt } from "./symbols.ts";

const HELLO = Deno.readFileSync(new URL("../../../apps/c/bin/segfault", import.meta.url));

function fileOf(bytes: Uint8Array) {
  const read = (at: number, length: number) => Promise.resolve(bytes.slice(at, at + length));
  return { size: bytes.length, read };
}

function parse(bytes: Uint8Array) {
  return parseElf(fileOf(bytes), bytes.subarray(0, 1024));
}

function changed(changes: Record<number, number>) {
  return Object.assign(exitsWith(0), changes);
}

Deno.test("an executable's headers are read", async () => {
  const { entry, segments, headers, relocatable, interpreter } = await parse(exitsWith(0));
  assert.deepEqual([entry, relocatable, interpreter], [TINY_ENTRY, false, undefined]);
  assert.deepEqual(headers, { address: TINY_BASE + 64, count: 1 });
  const rights = { readable: true, writable: false, executable: true };
  const place = { address: TINY_BASE, offset: 0, fileSize: 132, memorySize: 132 };
  assert.deepEqual(segments, [{ ...place, ...rights }]);
});

Deno.test("a file that cannot run is refused with the cause", async () => {
  const cases: [Uint8Array, RegExp][] = [
    [changed({ 18: 62 }), /^ELF file for x86-64; SOS runs/],
    [changed({ 4: 1, 18: 3 }), /^32-bit ELF file for x86;/],
    [changed({ 4: 1, 18: 40 }), /^32-bit ELF file for Arm;/],
    [changed({ 5: 2, 18: 0, 19: 183 }), /^big-endian ELF file for AArch64;/],
    [changed({ 16: 1 }), /object file; link it first/],
    [changed({ 16: 4 }), /core dump/],
    [changed({ 56: 0 }), /nothing to load/],
    [changed({ 56: 200 }), /200 program headers; 128 is the most/],
    [changed({ 82: 0 }), /page at address 0/],
    [changed({ 80: 4 }), /address and offset differ/],
    [changed({ 104: 8 }), /smaller than its contents/],
    [changed({ 110: 1 }), /beyond 64 TiB/],
  ];
  for (let length = 4; length < 132; length++) {
    cases.push([exitsWith(0).subarray(0, length), /^truncated ELF file/]);
  }
  for (const [bytes, message] of cases) {
    await assert.rejects(parse(bytes), { code: Errno.ENOEXEC, message });
  }
});

Deno.test("an address is named by the function around it", async () => {
  const elf = await parse(HELLO);
  assert.equal(await functionAt(fileOf(HELLO), elf, elf.entry + 4), "_start+0x4");
  assert.equal(await functionAt(fileOf(HELLO), elf, 16), undefined);
});

Deno.test("a damaged file is refused, or described within its bounds", async () => {
  const place = fc.oneof(fc.nat(300), fc.nat(HELLO.length - 1));
  const damage = fc.array(fc.tuple(place, fc.oneof(fc.nat(255), fc.constantFrom(0, 0x7f, 0xff))));
  const cut = fc.oneof({ arbitrary: fc.constant(HELLO.length), weight: 5 }, fc.nat(HELLO.length));
  let accepted = 0;
  await fc.assert(
    fc.asyncProperty(damage, cut, async (changes, length) => {
      const bytes = Object.assign(HELLO.slice(), Object.fromEntries(changes)).subarray(0, length);
      const elf = await parse(bytes).catch((error) => {
        assert(error instanceof Failure && error.code === Errno.ENOEXEC, error);
      });
      if (!elf) return;
      accepted++;
      for (const { address, memorySize, offset, fileSize } of elf.segments) {
        assert(address + memorySize <= MAX_IMAGE_END && fileSize <= memorySize);
        assert(fileSize === 0 || offset + fileSize <= bytes.length);
      }
      await functionAt(fileOf(bytes), elf, elf.entry);
    }),
    { seed: 1, numRuns: 3000 },
  );
  assert(accepted > 500 && accepted < 2500, `${accepted} of 3000 were accepted`);
});
