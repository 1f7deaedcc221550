// Counts in its buffer for ever. The writes in one turn of the loop have no step between them.

import { port } from "../../libsos/worker/port.ts";

const count = new Int32Array(port.buffer);
const ballast = new Float64Array(100_000);
for (;;) {
  ballast.fill(count[0]!);
  count[0]!++;
}
