// The network server: wires its sockets to the outside device and the endpoint.

import type { CapPointer } from "../../libsos/abi/buffer.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, retained } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { handle } from "../../libsos/ipc/handlers.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import { borrow } from "../../libsos/ipc/window.ts";
import { BATCH_BYTES } from "../../libsos/network/notices.ts";
import { Network, type NetworkConfig, Outside } from "../../libsos/protocol/network.ts";
import { Announcer } from "./calls/announcer.ts";
import { networkCalls } from "./calls/mod.ts";
import { State } from "./state.ts";

const device = boot.caps.outside;
const { socketLimits } = (boot.config ?? {}) as Partial<NetworkConfig>;
const outside = device === undefined ? undefined : connect(Outside, device);
const state = new State(retained, outside, socketLimits);
const announcer = new Announcer(state, borrow(BATCH_BYTES));

async function watchOutside(device: CapPointer): Promise<never> {
  const outside = connectAsync(Outside, device);
  for (let all = true;; all = false) {
    announcer.hearOutside(all);
    await outside.wait();
  }
}

if (device !== undefined) watchOutside(device);

serve([handle(Network, networkCalls(state, announcer))], {
  beforeAnswers: () => state.journal.commit(),
});
