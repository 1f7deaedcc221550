// A user-level thread that faults lets its sibling run, if its dispatcher hears of the fault.

import { each, type Experiment } from "./support/experiment.ts";
import { Lab } from "./support/lab.ts";

const PAGES = 8;
const SCENE = { disk_time: 400_000, think_time: 30_000, interval: 60_000 };
const SETUPS = ["faults by upcall", "faults that block"];

export const fibers: Experiment = {
  name: "fibers",
  title: "A fiber that faults lets its sibling run",
  page: "multicore.md",

  async run({ check }) {
    await using lab = await Lab.open({ source: new URL("fibers.c", import.meta.url), cores: 2 });
    const runs = await each([0, 1], async (blocking) => {
      const got = await lab.call("run", { ...SCENE, blocking }, [
        "progress",
        "pages_read",
        "elapsed",
      ]);
      const [elapsed, pages] = [got.elapsed[0]!, got.pages_read[0]!];
      const sample = Math.floor(elapsed / SCENE.interval);
      const share = 100 * got.progress[sample]! / (sample * SCENE.interval);
      return { progress: got.progress, elapsed, pages, share };
    });
    check("the faulting fiber gets all its pages", runs.every(({ pages }) => pages === PAGES));
    check("with upcalls its sibling has over 85% of the time meanwhile", runs[0]!.share > 85);
    check("without, under 20%", runs[1]!.share < 20);

    return {
      table: [
        ["Dispatcher", `Time for ${PAGES} pages (ms)`, "The sibling's share of it (%)"],
        ...runs.map((
          { elapsed, share },
          at,
        ) => [SETUPS[at]!, (elapsed / 1e6).toFixed(2), Math.round(share)]),
      ],
      panels: [{
        title: "The sibling of a fiber that faults",
        x: { label: "time (ms)" },
        y: { label: "work done (ms)" },
        lines: SETUPS.map((name, row) => ({
          name,
          style: "plain",
          points: runs[row]!.progress.map((work, at) => [at * SCENE.interval / 1e6, work / 1e6]),
        })),
      }],
    };
  },
};
