// A service in SOS. Its flood goes to the timer server.

import { capability, connectAsync, handle, serve } from "libsos";
import { Timer } from "libsos/protocol/timer.ts";
import { Service } from "./protocol.ts";
import { misbehave } from "./vices.ts";

const timer = connectAsync(Timer, capability("timer"));

serve([
  handle(Service, {
    echo: ({ text }) => ({ text }),
    misbehave({ vice }) {
      misbehave(vice, () => timer.sleep({ nanoseconds: 0 }));
      // The call stays open, so that a server that is restarted misbehaves again.
      return new Promise<void>(() => {});
    },
  }),
]);
