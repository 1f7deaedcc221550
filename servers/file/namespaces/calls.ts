// The calls by which the host and the process manager make and use namespaces.

import { Open } from "../../../libsos/linux/file.ts";
import { type FileNamespaces, MAX_FREED } from "../../../libsos/protocol/sandbox/namespaces.ts";
import type { CallHandlers } from "../calls/call.ts";
import { DEFAULT_SETTINGS } from "../clients/clients.ts";
import { DeviceFile, DeviceNumber } from "../open/devices.ts";
import { openStream } from "../open/stream.ts";
import { Table } from "../recovery/journal.ts";
import type { Entry } from "../tree/entry.ts";

export const namespaceCalls: CallHandlers<typeof FileNamespaces.methods> = {
  create: (request, { state }) => ({
    namespace: state.mounts.namespaces.create({ ...request, destroyed: false }).id,
  }),

  enter({ namespace, client: id }, { state }) {
    const { tree, clients, openFiles } = state;
    const { root, home } = state.mounts.namespaces.get(namespace);
    // Both are fixed file systems, which answer at once.
    const devices = tree.child(root.root, "dev", false) as Entry;
    const nothing = tree.child(devices, "null", false) as Entry;
    const client = clients.create(id, home.root, { ...DEFAULT_SETTINGS, namespace });
    client.install(openFiles.add(DeviceFile, nothing, Open.readOnly, DeviceNumber.null), 0);
    for (const stream of [1, 2]) client.install(openStream(state, stream, namespace), 0);
  },

  destroy({ namespace: id }, { state: { journal, mounts: { namespaces } } }) {
    const namespace = namespaces.get(id);
    namespace.record.destroyed = true;
    journal.touch(Table.namespace, namespace);
    return { freed: namespaces.collect(MAX_FREED) };
  },
};
