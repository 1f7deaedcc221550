// Passes each request on to its one peer, and blocks meanwhile.

import { boot, capability, connect, handle, serve } from "libsos";
import { Doubler } from "./protocols.ts";

const peer = connect(Doubler, capability(boot.name === "left" ? "right" : "left"));
serve([handle(Doubler, { double: (request) => peer.double(request) })]);
