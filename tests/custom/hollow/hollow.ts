// A server with no handlers, or only one that crashes on every page fault.

import { boot } from "../../../libsos/ipc/boot.ts";
import { serve } from "../../../libsos/ipc/serve.ts";
import { PagerFaults } from "../../../libsos/protocol/pager.ts";
import { Hollow } from "./protocols.ts";

function pageFault(): never {
  console.log("a fault");
  throw new Error("oops");
}

serve([
  { protocol: Hollow, handlers: {} },
  { protocol: PagerFaults, handlers: boot.config === "crash" ? { pageFault } : {} },
]);
