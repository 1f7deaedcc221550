// Answers after as many milliseconds as the value that it is given.

import { handle, serve } from "libsos";
import { Doubler } from "./protocols.ts";

serve([
  handle(Doubler, {
    async double({ value }) {
      await new Promise((resolve) => setTimeout(resolve, value));
      return { value: 2 * value };
    },
  }),
]);
