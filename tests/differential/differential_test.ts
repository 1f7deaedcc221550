// The seeded slice of the differential test. main.ts runs it at length.

import assert from "node:assert/strict";
import { findRow, rows } from "../../hw/cpu/decoder.ts";
import { needs } from "../support/tools.ts";
import { FPSR } from "./case.ts";
import { differences } from "./compare.ts";
import { randomState } from "./operands.ts";
import { sequence, strayWord, wordOfEachRow } from "./programs.ts";
import { TOOLS } from "./qemu.ts";
import { Random } from "./random.ts";
import { Runner } from "./runner.ts";
import { Subject } from "./subject.ts";

const SEED = 20;
const tools = needs(...TOOLS);

async function assertAgreement(states: number, count: number, make: (r: Random) => number[][]) {
  using runner = new Runner();
  const random = new Random(SEED);
  const programs = Array.from({ length: count }, () => make(random)).flat();
  const failures = await runner.run(random, programs, states);
  assert.equal(failures.slice(0, 3).map(({ report }) => report).join("\n\n"), "");
  assert.ok(runner.compared > 0.8 * states * programs.length, "too many cases were set aside");
}

Deno.test("every row but SVC has words to compare", () => {
  const covered = new Set(wordOfEachRow(new Random(SEED)).map(findRow));
  assert.deepEqual(rows.filter((row) => !covered.has(row)).map((row) => row.name), ["svc"]);
});

Deno.test("a single bit of difference is reported", () => {
  const words = [0x1e622820]; // fadd d0, d1, d2
  const item = { words, state: randomState(new Random(SEED), words) };
  const subject = new Subject("interpreter");
  const [expected, actual] = [subject.run(item)!, subject.run(item)!];
  assert.deepEqual(differences(expected, actual), []);
  actual.state.x[30]! ^= 1n;
  actual.state.status[FPSR]! ^= 1;
  actual.state.vectors[511]! ^= 1;
  actual.stores.set(8, 0n);
  const names = differences(expected, actual).map((line) => line.split(":")[0]);
  assert.deepEqual(names, ["x30", "fpsr", "v31", "data+8"]);
});

Deno.test("every row agrees with QEMU", tools, async () => {
  await assertAgreement(8, 6, (random) => wordOfEachRow(random).map((word) => [word]));
});

Deno.test("random words, allocated or not, agree with QEMU", tools, async () => {
  await assertAgreement(1, 4000, (random) => [[strayWord(random)]]);
});

Deno.test("random sequences agree with QEMU", tools, async () => {
  await assertAgreement(4, 1200, (random) => [sequence(random)]);
});
