// A server with the mistakes of a first attempt.

import { handle, readFile, serve } from "libsos";
import { Careless } from "./protocols.ts";

serve([
  handle(Careless, {
    reads: () => void readFile("notes"),
    waits: () => void setTimeout(() => {}, 1),
    forgotten: undefined!,
  }),
]);
