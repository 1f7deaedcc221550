import { connectAsync } from "../../../libsos/ipc/async_client.ts";
import { capability } from "../../../libsos/ipc/boot.ts";
import { connect, sender } from "../../../libsos/ipc/client.ts";
import { handle } from "../../../libsos/ipc/handlers.ts";
import { isMissingMethod } from "../../../libsos/ipc/internal/missing_method.ts";
import { serve } from "../../../libsos/ipc/serve.ts";
import { Asker, Hollow, Unlisted, Unserved } from "./protocols.ts";

const hollow = capability("hollow");
const ways = {
  called: () => connect(Hollow, hollow).called(),
  awaited: () => connectAsync(Hollow, hollow).awaited(),
  sent: () => sender(Hollow, hollow).sent(),
  optional: () => connectAsync(Hollow, hollow).optional().catch(isMissingMethod),
  unserved: () => connect(Unserved, hollow).called(),
  unlisted: () => connect(Unlisted, hollow).called(),
  unlistedSend: () => sender(Unlisted, hollow).sent(),
};

serve([handle(Asker, {
  ask: ({ how }) =>
    Promise.try<unknown, []>(ways[how]).then(
      () => ({ error: "" }),
      ({ name }) => ({ error: name }),
    ),
})]);
