// The counter server.

import { handle, retained, serve } from "libsos";
import { Counter } from "./protocol.ts";

// Retained memory outlives a crash of the server.
const state = new DataView(retained.buffer, retained.byteOffset, retained.length);

serve([
  handle(Counter, {
    add({ amount }) {
      const total = state.getFloat64(0) + amount;
      state.setFloat64(0, total);
      return { total };
    },
  }),
]);
