// The methods of capability spaces and call tables: copying, minting, moving and deleting.
//
// A `source` is in the caller's own space, and a `slot` is in the space that is invoked, which is
// how capabilities get from one space to another without a message.

import { Rights } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type * as Objects from "../../libsos/abi/objects.ts";
import { type Capability, type CSpace, lookup } from "../objects/capability.ts";
import { nameOf } from "../debug/inspect.ts";
import { deleteCap, revoke } from "../lifetime.ts";
import type { CallTable } from "../objects/objects.ts";
import { fail } from "../ipc/result.ts";
import type { Implementation } from "./invocation.ts";

function narrow(
  source: Capability,
  protocols: string[] | undefined,
): readonly string[] | undefined {
  if (!protocols) return source.protocols;
  const object = source.object!;
  const reached = source.protocols ?? (object.type === "endpoint" ? object.protocols.names : []);
  const stranger = protocols.find((name) => !reached.includes(name));
  if (stranger === undefined) return protocols;
  throw new Failure(Errno.EINVAL, `protocols: the capability does not reach "${stranger}"`);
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
    // One sender is looked at in each piece of work, and others may come and go in between.
    const sweep = cap.object!.senders.sweep();
    kernel.defer(() => {
      const sender = sweep();
      if (sender?.call?.badge === badge) {
        fail(kernel, sender, new Failure(Errno.ECANCELED, "sends with this badge were cancelled"));
      }
      return !sender;
    });
  },

  next({ from }, { object }) {
    let slot = from;
    const end = Math.min(object.capacity, object.highest + 1);
    while (slot < end && !object.slots.has(slot)) slot++;
    const cap = object.slots.get(slot);
    if (!cap) throw new Failure(Errno.ENOENT, "there are no more capabilities");
    const { rights, badge } = cap;
    return { slot, type: cap.object!.type, name: nameOf(cap).slice(0, 200), rights, badge };
  },
};

export const callTableMethods: Implementation<typeof Objects.CallTable, CallTable> = {
  set: ({ ports }, invocation) => callTableMethods.setFrom({ start: 0, ports }, invocation),

  setFrom({ start, ports }, invocation) {
    const { kernel, cap, object } = invocation;
    cap.require(Rights.grant, "change the table");
    if (start > object.ports.length) {
      throw new Failure(Errno.EINVAL, "start: beyond the table's end");
    }
    const sources = ports.map(({ endpoint, badge }) => {
      const source = invocation.capAt(endpoint, "endpoint", "endpoint");
      source.checkBadge(badge);
      return source;
    });
    const added = sources.map((source, index) => source.deriveBadged(ports[index]!.badge));
    for (const port of object.ports.splice(start, Infinity, ...added)) deleteCap(kernel, port);
  },
};
