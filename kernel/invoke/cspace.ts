// The methods of capability spaces and call tables: copying, minting, moving and deleting.
//
// A `source` is in the caller's own space, and a `slot` is in the space that is invoked, which is
// how capabilities get from one space to another without a message.

import { Rights } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type * as Objects from "../../libsos/abi/objects.ts";
import { type Capability, type CSpace, lookup } from "../objects/capability.ts";
import { Cost } from "../costs.ts";
import type { Kernel } from "../kernel.ts";
import { nameOf } from "../debug/inspect.ts";
import { deleteAll, deleteCap, revoke } from "../lifetime.ts";
import type { CallTable, Endpoint } from "../objects/objects.ts";
import { fail } from "../ipc/result.ts";
import type { Work } from "../work.ts";
import { type Implementation, Rest } from "./invocation.ts";

const SLOTS_PER_PIECE = 256;

function narrow(
  source: Capability,
  protocols: string[] | undefined,
): readonly string[] | undefined {
  if (!protocols) return source.protocols;
  const object = source.object!;
  // @bound 16
  const stranger = protocols.find((name) =>
    !(source.protocols?.includes(name) ??
      (object.type === "endpoint" && object.protocols.has(name)))
  );
  if (stranger === undefined) return protocols;
  throw new Failure(Errno.EINVAL, `protocols: the capability does not reach "${stranger}"`);
}

/**
 * Looks at one sender in each piece. Others may come and go in between, so the place is kept in the
 * queue. A queue has room for one place, and whoever finds that in use finishes the earlier job first.
 */
function cancelSends(kernel: Kernel, endpoint: Endpoint, badge: number): Work {
  const { senders } = endpoint;
  let own: Endpoint["cancelling"];
  return () => {
    if (own && endpoint.cancelling !== own) return true;
    if (!endpoint.cancelling) {
      endpoint.cancelling = own = { badge };
      senders.cursor = senders.first;
    }
    const sender = senders.cursor;
    if (!sender) endpoint.cancelling = undefined;
    else if (sender.call!.badge !== endpoint.cancelling.badge) senders.advanceCursor();
    else fail(kernel, sender, new Failure(Errno.ECANCELED, "sends with this badge were cancelled"));
    return !sender && own !== undefined;
  };
}

type Listed = { slot: number; type: string; name: string; rights: number; badge: number };

function findCap(kernel: Kernel, space: CSpace, from: number): Listed | Rest<Listed> {
  for (let count = 0; count < SLOTS_PER_PIECE; count++) {
    const slot = from + count;
    if (slot > space.highest) throw new Failure(Errno.ENOENT, "there are no more capabilities");
    const cap = space.slots.get(slot);
    if (cap) {
      const { rights, badge } = cap;
      return { slot, type: cap.object!.type, name: nameOf(cap).slice(0, 200), rights, badge };
    }
    kernel.spend(Cost.probe);
  }
  return new Rest(() => findCap(kernel, space, from + SLOTS_PER_PIECE));
}

export const cspaceMethods: Implementation<typeof Objects.CSpace, CSpace> = {
  copy({ source, slot }, { caller, object }) {
    const cap = lookup(caller.space, source, "source");
    return { slot: object.fill(object.choose(slot), cap.derive()) };
  },

  mint({ source, slot, rights = Rights.all, badge = 0, protocols }, { caller, object }) {
    const cap = lookup(caller.space, source, "source");
    const narrowed = narrow(cap, protocols);
    const chosen = object.choose(slot);
    const minted = cap.deriveBadged(badge);
    minted.rights &= rights;
    minted.protocols = narrowed;
    return { slot: object.fill(chosen, minted) };
  },

  move({ source, slot }, { caller, object }) {
    const cap = lookup(caller.space, source, "source");
    const chosen = object.choose(slot);
    cap.cspace!.vacate(cap);
    return { slot: object.fill(chosen, cap) };
  },

  delete({ slot }, { kernel, object }) {
    deleteCap(kernel, lookup(object, slot, "slot"));
  },

  revoke({ slot }, { kernel, object }) {
    kernel.defer(revoke(kernel, lookup(object, slot, "slot")));
  },

  cancelBadgedSends({ slot, badge }, { kernel, object }) {
    const cap = lookup(object, slot, "slot", "endpoint");
    if (cap.badge !== badge) cap.require(Rights.read, "cancel the sends of others");
    kernel.defer(cancelSends(kernel, cap.object!, badge));
  },

  next: ({ from }, { kernel, object }) => findCap(kernel, object, from),
};

export const callTableMethods: Implementation<typeof Objects.CallTable, CallTable> = {
  set: ({ ports }, invocation) => callTableMethods.setFrom({ start: 0, ports }, invocation),

  setFrom({ start, ports }, invocation) {
    const { kernel, cap, object } = invocation;
    cap.require(Rights.grant, "change the table");
    if (start > object.ports.length) {
      throw new Failure(Errno.EINVAL, "start: beyond the table's end");
    }
    // @bound MAX_CALL_TABLE_PORTS
    const sources = ports.map(({ endpoint, badge }) => {
      const source = invocation.capAt(endpoint, "endpoint", "endpoint");
      source.checkBadge(badge);
      return source;
    });
    // @bound MAX_CALL_TABLE_PORTS
    const added = sources.map((source, index) => source.deriveBadged(ports[index]!.badge));
    const replaced = object.ports.splice(start, Infinity, ...added);
    kernel.spend(Cost.probe * replaced.length);
    if (object.retired.push(...replaced) > 0) kernel.defer(deleteAll(kernel, object.retired));
  },
};
