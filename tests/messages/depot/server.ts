import { boot, declaredError, handle, serve } from "libsos";
import { Depot } from "./protocol.ts";

let length = 0;

serve([handle(Depot, {
  echo: (request) => request,
  rows: ({ rows }) => ({ rows: rows.toReversed() }),
  crash({ text }) {
    if (boot.restarts === 0) throw new Error("on purpose");
    return { text, restarts: boot.restarts };
  },
  note: ({ text }) => void (length = text.length),
  noted: () => ({ length }),
  split: ({ text, least }) => ({ first: text[least - 2]! }),
  fail({ size }) {
    if (size === 0) throw declaredError(Depot.methods.fail, "none", {});
    throw declaredError(Depot.methods.fail, "long", { text: "x".repeat(size), at: new Date(5) });
  },
})]);
