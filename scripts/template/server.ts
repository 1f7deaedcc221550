// The counter server.

import { handle, retainState } from "libsos";
import { Counter } from "./protocol.ts";

// This state outlives a crash of the server, and each call changes it exactly once.
const { state, serve } = retainState({ total: 0 });

serve([
  handle(Counter, {
    add({ amount }) {
      state.total += amount;
      return { total: state.total };
    },
  }),
]);
