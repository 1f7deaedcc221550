import assert from "node:assert/strict";
import { buildExamples, EXAMPLES } from "../../scripts/build_examples.ts";
import { needs } from "../../tests/support/tools.ts";

Deno.test(
  "the checked-in examples are what their sources build",
  needs("aarch64-linux-gnu-gcc"),
  async () => {
    const folder = await Deno.makeTempDir();
    try {
      const names = await buildExamples(folder);
      assert.deepEqual(
        [...Deno.readDirSync(`${EXAMPLES}bin`)].map(({ name }) => name).sort(),
        names,
      );
      for (const name of names) {
        const [built, kept] = [folder, `${EXAMPLES}bin`].map((at) =>
          Deno.readFileSync(`${at}/${name}`).toHex()
        );
        assert(
          built === kept,
          `apps/c/bin/${name} is stale: deno run -A scripts/build_examples.ts`,
        );
      }
    } finally {
      await Deno.remove(folder, { recursive: true });
    }
  },
);
