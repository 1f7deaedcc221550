import { call, protocol, string } from "libsos/abi/protocol.ts";

export const Service = protocol("service", {
  echo: call({ text: string(100) }, { text: string(100) }),
  misbehave: call({ vice: string(10) }, {}),
});
