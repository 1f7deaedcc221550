// Two clients of a passive AES server with rollback get their shares, and the right ciphertext.

import { createCipheriv } from "node:crypto";
import { call, protocol } from "../libsos/abi/protocol.ts";
import { each, type Experiment, near, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import type { Line } from "./support/plot.ts";

const Aes = protocol("aes", { encrypt: call({}, {}) });
const KEY = [0x0123456789, 0x1122334455, 0x0f1e2d3c4b, 0x5a5a5a5a5a];
const BLOCKS = 4096;
const BLOCK_BYTES = 16;
/** A request takes longer than the first, and less than half of the second. */
const PERIODS = [250_000, 1_000_000];

/** The last block of a request, by the host's own AES, as the lab reads it. */
function expectedBlock(): number[] {
  const plain = new Uint8Array(BLOCKS * BLOCK_BYTES).map((_, at) =>
    at % BLOCK_BYTES === 0 ? at / BLOCK_BYTES : 0
  );
  const key = new Uint8Array(BigInt64Array.from(KEY, BigInt).buffer);
  const cipher = createCipheriv("aes-256-cbc", key, new Uint8Array(BLOCK_BYTES)).update(plain);
  return Array.from(
    new BigInt64Array(Uint8Array.from(cipher.subarray(-BLOCK_BYTES)).buffer),
    Number,
  );
}

export const aes: Experiment = {
  name: "aes",
  title: "Two clients of a passive AES server get their shares",

  async run({ quick, check }) {
    await using lab = await Lab.open({
      source: new URL("aes.c", import.meta.url),
      protocols: [Aes],
    });
    const percents = quick ? [0, 20, 50, 100] : steps(0, 100, 10);
    const duration = quick ? 4e6 : 10e6;
    const runs = await each(PERIODS, (period) =>
      each(percents, async (percent) => {
        const budgets = [percent, 100 - percent].map((share) => period * share / 100);
        const inputs = { key: KEY, blocks: BLOCKS, period, budgets, duration };
        const got = await lab.call("run", inputs, [
          "progress",
          "finished",
          "rollbacks",
          "last_block",
        ]);
        return { ...got, rates: got.progress.map((done) => done * BLOCK_BYTES / duration * 1e3) };
      }));

    // In megabytes a second. The first run has one client, which is never short of work.
    const full = runs[0]![0]!.rates[1]!;
    const expected = (period: number, percent: number): number =>
      Math.min(full * percent / 100, BLOCKS * BLOCK_BYTES / period * 1e3);
    PERIODS.forEach((period, row) => {
      const fair = ({ rates: [a, b] }: { rates: number[] }, at: number): boolean =>
        near(a!, expected(period, percents[at]!), 0.05 * full) &&
        near(b!, expected(period, 100 - percents[at]!), 0.05 * full);
      check(
        `with a period of ${
          period / 1e3
        } µs each gets its share or its demand, to 5% of the full rate`,
        runs[row]!.every(fair),
      );
    });
    const blocks = runs.flat().flatMap(({ finished, rollbacks, last_block }) =>
      [0, 1].filter((client) => finished[client]! > 0 && rollbacks[client]! > 0)
        .map((client) => String(last_block.slice(2 * client, 2 * client + 2)))
    );
    check(
      "requests that were rolled back end in the same ciphertext as the host's AES gives",
      blocks.length > 0 && blocks.every((block) => block === String(expectedBlock())),
    );

    return {
      table: [
        [
          "A's share (%)",
          ...PERIODS.flatMap((period) => [`A, B at ${period / 1e3} µs (MB/s)`, "Rollbacks"]),
        ],
        ...percents.map((percent, at) => [
          percent,
          ...runs.flatMap((
            row,
          ) => [row[at]!.rates.map(Math.round).join(", "), row[at]!.rollbacks.join(", ")]),
        ]),
      ],
      panels: PERIODS.map((period, row) => ({
        title: `Period ${period / 1e3} µs`,
        x: { label: "A's share of the period (%); B has the rest" },
        y: { label: "MB a second" },
        lines: [
          ...["client A", "client B"].map((name, client): Line => ({
            name,
            points: percents.map((percent, at) => [percent, runs[row]![at]!.rates[client]!]),
          })),
          {
            name: "A's share or demand",
            style: "expected",
            points: steps(0, 100).map((percent) => [percent, expected(period, percent)]),
          },
        ],
      })),
    };
  },
};
