// What the processor keeps between boots changes nothing but speed. Each boot is a new process.

import assert from "node:assert/strict";
import { Cache } from "../../host/build/cache.ts";
import { CODE_FOLDER } from "../../host/build/code_store.ts";
import { compile, COMPILER, scratch } from "../c/support.ts";
import { sos } from "../support/cli.ts";
import { needs } from "../support/tools.ts";

const OUTPUT = "0 0x1.5555555555556p-2\n";

Deno.test(
  "a run is the same with a cold, a warm and a damaged cache",
  needs(COMPILER),
  async () => {
    await using folder = await scratch();
    const [program, stats, cache] = ["program", "stats", "cache"].map((it) =>
      `${folder.path}/${it}`
    );
    await compile(`${import.meta.dirname}/kept_code.c`, program!, "-lm");
    // The servers come from the usual cache.
    const { path: usual } = new Cache().folder;
    Deno.mkdirSync(usual, { recursive: true });
    Deno.mkdirSync(cache!);
    Deno.symlinkSync(usual, `${cache}/${usual.split("/").at(-1)}`);

    async function run(clock: string) {
      // SOS's linked copy would keep its code apart, and may appear between two runs.
      const env = { SOS_CACHE: cache!, SOS_DEBUG: "1" };
      const outcome = await sos(["run", "--clock", clock, "--stats", stats!, program!], { env });
      assert.deepEqual([outcome.status, outcome.stdout], [0, OUTPUT], outcome.stderr);
      return { ...outcome, stats: JSON.parse(Deno.readTextFileSync(stats!)) };
    }
    const kept = () => [...Deno.readDirSync(`${cache}/${CODE_FOLDER}`)].map(({ name }) => name);

    const cold = await run("virtual");
    assert.equal(kept().length, 1);
    assert.equal((await run("host")).stats.keptRegions, 0);
    assert.ok((await run("host")).stats.keptRegions > 0);
    assert.deepEqual(await run("virtual"), cold);

    kept().forEach((name, index) => {
      const bytes = Deno.readFileSync(`${cache}/${CODE_FOLDER}/${name}`);
      bytes[bytes.length >> 1]! ^= 1;
      Deno.writeFileSync(
        `${cache}/${CODE_FOLDER}/${name}`,
        bytes.subarray(0, index % 3 ? undefined : index),
      );
    });
    assert.equal((await run("host")).stats.keptRegions, 0);
  },
);
