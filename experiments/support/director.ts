// The director of an experiment whose trials are all in C.

import { direct } from "./stage.ts";

direct(() => {
  throw new Error("the lab was opened without a director");
});
