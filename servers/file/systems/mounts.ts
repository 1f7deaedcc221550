// What is mounted where. The order is the same in every life of the server, since saved entries
// name their mount by its place in it.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { decodeCpio } from "../../../libsos/cpio.ts";
import { FileType } from "../../../libsos/linux/file.ts";
import { Namespaces, type View } from "../namespaces/namespaces.ts";
import { STEP_BYTES } from "../open/buffers.ts";
import { DeviceNumber } from "../open/devices.ts";
import type { State } from "../state.ts";
import type { Environment } from "../environment.ts";
import { AnonymousSystem } from "./anonymous.ts";
import { type FixedFile, FixedSystem } from "./fixed.ts";
import { FolderSystem } from "./folder.ts";
import { Inodes } from "./inodes.ts";
import { MemorySystem } from "./memory.ts";
import { ProcSystem } from "./proc.ts";
import { TerminalSystem } from "./terminals.ts";
import type { Mount } from "../tree/entry.ts";

export interface Mounts extends View {
  /** /dev/pts. */
  terminals: Mount;
  /** Holds pipes, sockets and the like. No path leads to it. */
  anonymous: Mount;
  namespaces: Namespaces;
}

const DEVICE_LINKS = {
  fd: "/proc/self/fd",
  stdin: "/proc/self/fd/0",
  stdout: "/proc/self/fd/1",
  stderr: "/proc/self/fd/2",
};

type DeviceName = keyof typeof DeviceNumber;
const DEVICES = Object.keys(DeviceNumber) as DeviceName[];
/** Those that have no state for two namespaces to share. */
const STATELESS_DEVICES: DeviceName[] = ["null", "zero", "full", "random", "urandom"];

function deviceFiles(names: DeviceName[]): FixedFile[] {
  return [
    ...names.map((name) => (
      { name, mode: FileType.character | 0o666, specialDevice: DeviceNumber[name] }
    )),
    ...Object.entries(DEVICE_LINKS).map(([name, target]) => (
      { name, mode: FileType.symlink | 0o777, data: new TextEncoder().encode(target) }
    )),
  ];
}

function bootFiles({ archive }: Environment): FixedFile[] {
  if (!archive) return [];
  const bytes = new Uint8Array(archive.now.size().size);
  for (let position = 0; position < bytes.length; position += STEP_BYTES) {
    const into = bytes.subarray(position, position + STEP_BYTES);
    if (archive.now.read({ position, into }).count < into.length) throw new Failure(Errno.EIO);
  }
  return decodeCpio(bytes);
}

export function mountAll(state: State): Mounts {
  const { tree, clock, outside } = state;
  const { rootFolder, share } = outside;
  const inodes = new Inodes(state);
  const memory = (number: number, mode: number): MemorySystem =>
    new MemorySystem(inodes, number, mode);
  const empty = new FixedSystem("rootfs", clock.boot, () => []);
  const boot = new FixedSystem("cpio", clock.boot, () => bootFiles(outside));
  const devicesOf = (names: DeviceName[]): FixedSystem =>
    new FixedSystem("devtmpfs", clock.boot, () => deviceFiles(names));

  const root = tree.add(
    rootFolder ? new FolderSystem(state, rootFolder, "--root", !outside.writableRoot) : empty,
  );
  tree.mount(root, "boot", boot);
  const home = tree.mount(
    root,
    "home",
    outside.home?.(state.journal) ??
      (share ? new FolderSystem(state, share, "--share", false) : memory(1, 0o755)),
  );
  tree.mount(root, "tmp", memory(2, 0o1777));
  const devices = tree.mount(root, "dev", devicesOf(DEVICES));
  const sharedMemory = tree.mount(devices, "shm", memory(3, 0o1777));
  const terminals = tree.mount(devices, "pts", new TerminalSystem(state));
  const proc = new ProcSystem(state);
  tree.mount(root, "proc", proc).links = proc;
  return {
    root,
    home,
    sharedMemory,
    terminals,
    anonymous: tree.add(new AnonymousSystem(state), false),
    namespaces: new Namespaces(state, {
      inodes,
      root: empty,
      boot,
      devices: devicesOf(STATELESS_DEVICES),
    }),
  };
}
