import { checkStatements, needsCompilers } from "../linux/statements.ts";

Deno.test(
  "the flags of the memory calls act as on the host's Linux",
  needsCompilers(),
  async () => {
    await checkStatements(`${import.meta.dirname}/flags.c`, [{}]);
  },
);
