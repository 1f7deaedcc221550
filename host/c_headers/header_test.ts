import assert from "node:assert/strict";
import * as z from "zod/mini";
import { compile, COMPILER, scratch } from "../../tests/c/support.ts";
import { CHECKOUT, command } from "../../tests/support/cli.ts";
import { needs } from "../../tests/support/tools.ts";
import { Message } from "../../libsos/abi/message.ts";
import * as p from "../../libsos/abi/protocol.ts";
import { generatedHeaders } from "./generated.ts";
import { cHeader, protocolsOf } from "./header.ts";
import { timeLimit } from "../../tests/support/time_limit.ts";

Deno.test("the generated headers are fresh", () => {
  for (const [file, text] of generatedHeaders()) {
    assert(
      Deno.readTextFileSync(file) === text,
      `${file} is stale: deno run -A host/c_headers/generated.ts`,
    );
  }
});

const fields = {
  int: p.i32,
  wide: p.u64,
  flag: p.bool,
  ratio: z.number(),
  mode: p.oneOf(["readOnly", "all"]),
  name: p.string(16),
  data: p.bytes(9),
  absent: p.optional(p.u32),
  present: p.optional(p.cint),
  rows: p.array(p.object({ cells: p.array(p.long, 3), tag: p.string(4) }), 2),
  address: p.pointer,
  rest: p.tail(12),
};
const Sample = p.protocol("sample.kinds", { echoAll: p.call(fields, fields) });

Deno.test("a module's protocols are found once each", () => {
  assert.deepEqual(protocolsOf({ Sample, ALL: [Sample], LIMIT: 3, none: null }), [Sample]);
});

// It has a buffer of its own, and so runs without SOS.
const PROGRAM = `
#include <assert.h>
#include <stdio.h>
#include <string.h>
#include "sample.h"
static sos_buffer_t buffer;
sos_buffer_t *sos_buffer(void) { return &buffer; }
static void show(void) {
  printf("%u ", buffer.label);
  for (size_t at = 0; at < buffer.length * 8; at++) printf("%02x", ((uint8_t *)buffer.words)[at]);
  puts("");
  fflush(stdout);
}
int main(void) {
  memset(&buffer, 0xff, sizeof buffer);
  sample_kinds_echo_all_request_t sent = {
    .int_ = -5, .wide = ~0ul, .flag = true, .ratio = 0.25, .mode = SAMPLE_KINDS_ECHO_ALL_MODE_ALL,
    .name = "caf\\xc3\\xa9 noir", .data = {3, {1, 2, 3}}, .present = {true, -1},
    .rows = {2, {{{2, {-1, 7}}, "ab"}, {{0, {0}}, ""}}}, .address = (void *)0x1000, .rest = {2, {9, 8}},
  }, received;
  assert(sample_kinds_echo_all_put_request(&sent) == 0);
  show();
  assert(sample_kinds_echo_all_get_request(&received) == 0);
  assert(sample_kinds_echo_all_put_request(&received) == 0);
  show();
  buffer.length = 7;
  assert(sample_kinds_echo_all_get_request(&received) == -EINVAL);
  buffer.words[5] = 900;
  assert(sample_kinds_echo_all_get_request(&received) == -EMSGSIZE);
  sent.rows.count = 3;
  assert(sample_kinds_echo_all_put_request(&sent) == -EMSGSIZE);
}`;

Deno.test(
  "C can call a method with a fixed layout, and is told of one without",
  needs(COMPILER),
  async () => {
    const Mixed = p.protocol("mixed", {
      fixed: p.call({ mail: z.email(), all: z.array(z.number().check(z.gte(0))) }, {}),
      loose: p.call({ maybe: z.nullable(z.int()) }, {}),
    });
    await using folder = await scratch();
    const [header, source] = [`${folder.path}/mixed.h`, `${folder.path}/main.c`];
    Deno.writeTextFileSync(header, cHeader([p.describe(Mixed)]));
    Deno.writeTextFileSync(
      source,
      `#include "mixed.h"
       _Static_assert(sizeof(mixed_fixed_request_t) < 2000, "no larger than a short message");
       int main(void) { return mixed_fixed(1, 0, 0) + mixed_loose(1, 0, 0); }`,
    );
    const include = `-I${CHECKOUT}libsos/c/include`;
    const { stderr } = await command([COMPILER, "-fsyntax-only", include, source]);
    assert.equal(stderr.match(/error:/g)?.length, 1, stderr);
    assert.match(stderr, /mixed.loose cannot be used from C: its field maybe has no fixed layout/);
  },
);

Deno.test("C and TypeScript write the same words", needs(COMPILER, "qemu-aarch64"), async () => {
  await using folder = await scratch();
  Deno.writeTextFileSync(`${folder.path}/sample.h`, cHeader([p.describe(Sample)]));
  Deno.writeTextFileSync(`${folder.path}/main.c`, PROGRAM);
  const program = await compile(`${folder.path}/main.c`, `${folder.path}/main`);
  const { code, stdout } = await new Deno.Command("qemu-aarch64", {
    signal: timeLimit(),
    args: [program],
    stderr: "inherit",
  }).output();

  const [wire, message] = [p.wireOf(Sample, "echoAll"), new Message()];
  wire.request.encode(message.begin(wire.label), {
    int: -5,
    wide: 2n ** 64n - 1n,
    flag: true,
    ratio: 0.25,
    mode: "all",
    name: "café noir",
    data: Uint8Array.of(1, 2, 3),
    present: -1,
    rows: [{ cells: [-1, 7], tag: "ab" }, { cells: [], tag: "" }],
    address: 0x1000,
    rest: Uint8Array.of(9, 8),
  });
  const line = `${wire.label} ${message.bytes.slice(0, message.length * 8).toHex()}\n`;
  assert.equal(new TextDecoder().decode(stdout), line + line);
  assert.equal(code, 0);
});
