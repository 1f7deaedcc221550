// A server of a random system. Every request is its longest.

import { boot, capability, connect, handle, serve } from "../../libsos/mod.ts";
import { burn, type ServerRole, WORK } from "./roles.ts";

const { index, burn: time, next } = boot.config as ServerRole;
const callee = next === undefined ? undefined : connect(WORK[next]!, capability(`server${next}`));

serve([handle(WORK[index]!, {
  work(): void {
    burn(time / 2);
    callee?.work();
    burn(time / 2);
  },
})]);
