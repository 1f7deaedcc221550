// One passive AES server does not scale with cores, and one for each core does.

import { each, type Experiment, near, steps } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";
import type { Line } from "./support/plot.ts";

const SETUPS = ["one server", "a server for each core"];

export const scaling: Experiment = {
  name: "scaling",
  title: "A passive server for each core scales, and a single one does not",
  page: "multicore.md",

  async run({ quick, check }) {
    await using lab = await Lab.open({ source: new URL("scaling.c", import.meta.url), cores: 8 });
    const counts = quick ? [1, 8] : steps(1, 8);
    const duration = quick ? 1e6 : 4e6;
    const rates = await each([false, true], (many) =>
      each(counts, async (clients) => {
        const inputs = { clients, servers: many ? clients : 1, duration };
        return (await lab.call("run", inputs, ["bytes"])).bytes[0]! / duration * 1e3;
      }));
    const one = rates[0]![0]!;
    check(
      "one server gives one core's rate, to 5%",
      rates[0]!.every((rate) => near(rate / one, 1, 0.05)),
    );
    check(
      "a server for each core gives that times the cores, to 5%",
      rates[1]!.every((rate, at) => near(rate / one / counts[at]!, 1, 0.05)),
    );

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
