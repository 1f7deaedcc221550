// The file server: wires its logic to the devices, the other servers and the endpoint.

import type { CapPointer } from "../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Protocol } from "../../libsos/abi/protocol.ts";
import { connectAsync } from "../../libsos/ipc/async_client.ts";
import { boot, capability, retained } from "../../libsos/ipc/boot.ts";
import { connect } from "../../libsos/ipc/client.ts";
import { poster } from "../../libsos/ipc/internal/posted_calls.ts";
import { remove } from "../../libsos/ipc/objects.ts";
import { serve } from "../../libsos/ipc/serve.ts";
import { borrow, release } from "../../libsos/ipc/window.ts";
import { Console } from "../../libsos/protocol/console.ts";
import type { FileConfig } from "../../libsos/protocol/file.ts";
import { Archive, Entropy, Folder, Streams } from "../../libsos/protocol/file_devices.ts";
import { Network } from "../../libsos/protocol/network.ts";
import { PagerFiles } from "../../libsos/protocol/pager_control.ts";
import { ProcessControl } from "../../libsos/protocol/process.ts";
import { Log, RootStart } from "../../libsos/protocol/root.ts";
import { Timer } from "../../libsos/protocol/timer.ts";
import { port } from "../../libsos/worker/port.ts";
import type { FileSystem } from "./systems/file_system.ts";
import { mountNfs, NFS_LOG_BYTES } from "./nfs/mod.ts";
import { socketNetwork } from "./nfs/network.ts";
import type { Export } from "./nfs/session.ts";
import type { Journal } from "./recovery/journal.ts";
import { MILLISECOND } from "./clock.ts";
import { services } from "./calls/mod.ts";
import { State } from "./state.ts";
import type { Device, Peer } from "./environment.ts";

const MAX_LOG_CHARACTERS = 300;

const { epochMillis, nfs, writableRoot } = boot.config as FileConfig;

function peer<Of extends Protocol>(protocol: Of, name: string): Peer<Of> {
  const pointer = boot.caps[name];
  if (pointer !== undefined) return connectAsync<Of["methods"]>(protocol, pointer);
  const absent = new Failure(Errno.ENXIO, `the system has no ${name} server`);
  return new Proxy({} as Peer<Of>, {
    get: () => () => Object.assign(Promise.reject(absent), { cancel(): void {} }),
  });
}

function device<Of extends Protocol>(protocol: Of, name: string): Device<Of> | undefined {
  const pointer = boot.caps[name];
  return pointer === undefined ? undefined : deviceAt(protocol, pointer);
}

function deviceAt<Of extends Protocol>(protocol: Of, pointer: CapPointer): Device<Of> {
  return {
    capability: pointer,
    now: connect<Of["methods"]>(protocol, pointer),
    later: connectAsync<Of["methods"]>(protocol, pointer),
    posted: poster<Of["methods"]>(protocol, pointer),
  };
}

function starterOf(name: string): (() => Promise<unknown>) | undefined {
  const pointer = boot.caps[`start.${name}`];
  return pointer === undefined ? undefined : () => connectAsync(RootStart, pointer).start();
}

function log(text: string): void {
  connect(Log, capability("log")).line({ text: text.slice(0, MAX_LOG_CHARACTERS) });
}

function nfsHome(from: Export, journal: Journal): FileSystem {
  const timer = peer(Timer, "timer");
  const environment = {
    network: socketNetwork(capability("socket")),
    log,
    sleep: (millis: number) =>
      timer.sleepUntil({ deadline: Math.ceil(port.now() + millis * MILLISECOND) }),
    seed: Math.floor(epochMillis + Math.random() * 2 ** 32) % 2 ** 32,
  };
  return mountNfs(from, environment, journal, retained.subarray(0, NFS_LOG_BYTES));
}

const state = new State({
  retained: retained.subarray(nfs ? NFS_LOG_BYTES : 0),
  restarted: boot.restarts > 0,
  epochMillis,
  now: () => port.now(),
  borrow,
  release,
  log,
  connect: deviceAt,
  disconnect: remove,
  console: peer(Console, "console"),
  pager: peer(PagerFiles, "pager"),
  process: peer(ProcessControl, "process"),
  timer: peer(Timer, "timer"),
  network: device(Network, "network"),
  startNetwork: starterOf("network"),
  archive: device(Archive, "archive"),
  entropy: device(Entropy, "entropy"),
  share: device(Folder, "share"),
  rootFolder: device(Folder, "rootFolder"),
  writableRoot,
  streams: device(Streams, "streams"),
  home: nfs && ((journal) => nfsHome(nfs, journal)),
});

serve(services(state), { beforeAnswers: () => state.commit() });
