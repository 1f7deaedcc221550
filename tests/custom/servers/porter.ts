// Answers when its device interrupts, with the help of another server.

import { capability, connect, handle, IrqHandler, Log, serve } from "libsos";
import { Doorbell, Doubler, Porter } from "./protocols.ts";

const rang = Promise.withResolvers<number>();

serve([
  handle(Porter, {
    async next() {
      connect(Log, capability("log")).line({ text: "listening" });
      const value = await rang.promise;
      return { doubled: connect(Doubler, capability("doubler")).double({ value }).value };
    },
  }),
], {
  signal() {
    rang.resolve(connect(Doorbell, capability("bell")).silence().presses);
    connect(IrqHandler, capability("bell.irq")).acknowledge();
  },
});
