// The file server's place in the default system.

import process from "node:process";
import { ArchiveDevice } from "../../host/devices/archive.ts";
import { EntropyDevice } from "../../host/devices/entropy.ts";
import { folderDevice } from "../../host/devices/folder.ts";
import { RpcLockstep } from "../../host/devices/rpc_lockstep.ts";
import { SocketDevice } from "../../host/devices/socket.ts";
import { StreamsDevice } from "../../host/devices/streams.ts";
import type { DeviceEntry } from "../../kernel/boot.ts";
import { encodeCpio } from "../../libsos/cpio.ts";
import { FileType } from "../../libsos/linux/file.ts";
import {
  FILE_PROGRAM_PROTOCOLS,
  FILE_PROTOCOLS,
  type FileConfig,
} from "../../libsos/protocol/file.ts";
import { Archive, Entropy, Folder, Streams } from "../../libsos/protocol/file_devices.ts";
import { Socket } from "../../libsos/protocol/socket.ts";
import type { Equipment, Platform, ServerDescription } from "../description.ts";
import { networkServer } from "./network.ts";

function equip({ bootFiles, settings }: Platform): Equipment {
  const { share, root, nfs, streams, epochMillis, seed } = settings;
  const archive = encodeCpio(
    Object.keys(bootFiles).sort().map((name) => ({
      name,
      mode: FileType.regular | 0o555,
      modified: Math.floor(epochMillis / 1000),
      data: bootFiles[name]!,
    })),
  );
  const devices: Record<string, DeviceEntry> = {
    archive: { protocol: Archive, device: new ArchiveDevice(archive) },
    entropy: { protocol: Entropy, device: new EntropyDevice(seed) },
  };
  const folder = (path: string, writable: boolean): DeviceEntry => (
    { protocol: Folder, device: folderDevice(path, writable), outside: {} }
  );
  if (share) devices.share = folder(share, true);
  if (root) devices.rootFolder = folder(root, false);
  if (nfs) {
    const device = new (settings.virtual ? RpcLockstep : SocketDevice)(nfs.host);
    devices.socket = { protocol: Socket, device, outside: {} };
  }
  if (streams) {
    const device = new StreamsDevice(streams, settings.timeout !== undefined);
    devices.streams = { protocol: Streams, device, outside: { repeated: ["write"] } };
  }
  const config: FileConfig = {
    epochMillis,
    nfs: nfs &&
      { ...nfs, uid: Deno.uid() ?? 0, gid: Deno.gid() ?? 0, groups: process.getgroups?.() },
  };
  return { devices, config };
}

export const fileServer: ServerDescription = {
  name: "file",
  entry: new URL("../../servers/file/main.ts", import.meta.url),
  protocols: FILE_PROTOCOLS,
  programProtocols: FILE_PROGRAM_PROTOCOLS,
  priority: 220,
  budget: "9.5ms/10ms",
  calls: ["console", "timer", "process", "pager"],
  onDemand: [networkServer],
  retained: "1328M",
  equip,
};
