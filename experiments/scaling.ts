// One passive AES server does not scale with cores, and one for each core does.

import { each, type Experiment, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import type { Line } from "./support/plot.ts";

const SETUPS = ["one server", "a server for each core", "those, sharing cache lines"];

export const scaling: Experiment = {
  name: "scaling",
  title: "A passive server for each core scales, and a single one does not",
  page: "multicore.md",

  async run({ quick, check }) {
    const source = new URL("scaling.c", import.meta.url);
    await using lab = await Lab.open({ source, cores: 8, contention: "lines" });
    const counts = quick ? [1, 8] : steps(1, 8);
    const duration = quick ? 100_000 : 400_000;
    const rates = await each([0, 1, 2], (setup) =>
      each(counts, async (clients) => {
        const servers = setup > 0 ? clients : 1;
        const inputs = { clients, servers, interleaved: Number(setup === 2), duration };
        return (await lab.call("run", inputs, ["bytes"])).bytes[0]! / duration * 1e3;
      }));
    const one = rates[0]![0]!;
    const scales = (row: number[]): boolean =>
      row.every((rate, at) => rate > 0.9 * one * counts[at]!);
    check(
      "one server gives under 1.25 times one core's rate",
      rates[0]!.every((rate) => rate < 1.25 * one),
    );
    check("a server for each core gives 90% of that times the cores", scales(rates[1]!));
    check("with false sharing planted in them, that check fails", !scales(rates[2]!));

    return {
      table: [
        ["Cores", ...SETUPS.map((name) => `MB/s with ${name}`)],
        ...counts.map((count, at) => [count, ...rates.map((row) => Math.round(row[at]!))]),
      ],
      panels: [{
        title: "Throughput of passive AES servers",
        x: { label: "cores, with a client on each" },
        y: { label: "MB a second" },
        lines: SETUPS.map((name, row): Line => ({
          name,
          points: counts.map((count, at) => [count, rates[row]![at]!]),
        })),
      }],
    };
  },
};
