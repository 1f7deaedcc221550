/**
 * What `import ... from "libsos"` gives a TypeScript program or server. docs/typescript.md is the
 * manual.
 *
 * ```ts ignore
 * import { args, readTextFile } from "libsos";
 *
 * for (const path of args) console.log(path, readTextFile(path).length);
 * ```
 *
 * @module
 */

// Files, processes and time.
export * from "./program/descriptors.ts";
export * from "./program/files.ts";
export * from "./program/processes.ts";
export * from "./program/terminal.ts";
export * from "./program/time.ts";
export { Open } from "./linux/file.ts";
export { Errno, errnoName, errnoText, Failure } from "./abi/errno.ts";

// The SOS system calls.
export * as sos from "./program/sos.ts";

// Protocols, clients and servers.
export * from "./abi/protocol.ts";
export { type AsyncClient, connectAsync, type PendingCall } from "./ipc/async_client.ts";
export { boot, capability, retained } from "./ipc/boot.ts";
export { type Caller, FORWARD } from "./ipc/caller.ts";
export { type Client, connect, type Sender, sender } from "./ipc/client.ts";
export { handle, type Handlers, type Service } from "./ipc/handlers.ts";
export { serve, type ServeOptions } from "./ipc/serve.ts";
export { borrow, release } from "./ipc/window.ts";
export { type RetainedState, retainState, type StateOptions } from "./recovery/retain_state.ts";

// The kernel's objects.
export {
  type CapPointer,
  NO_CAP,
  PAGE_SIZE,
  PageRights,
  Rights,
  SYSTEM_CALLS,
} from "./abi/buffer.ts";
export { Faults } from "./abi/faults.ts";
export * from "./abi/objects.ts";
export { cspace, mint, remove as removeCapability, retype, retypeEndpoint } from "./ipc/objects.ts";
export { signal, wait as waitForSignal, yieldTime } from "./ipc/syscall.ts";

// The servers' own protocols: for what the functions above leave out, and to replace a server.
export { Console, CONSOLE_CHUNK } from "./protocol/console.ts";
export { FileControl } from "./protocol/file.ts";
export { FileLinux } from "./protocol/file_linux.ts";
export { FileSos } from "./protocol/file_sos.ts";
export { Names, Network } from "./protocol/network.ts";
export {
  Layout,
  Pager,
  PagerControl,
  PagerFaults,
  PagerFiles,
  PagerLinux,
  PagerSegments,
  PagerSos,
  PagerSpaces,
} from "./protocol/pager.ts";
export {
  Process,
  ProcessControl,
  ProcessFaults,
  ProcessKernel,
  ProcessLinux,
  ProcessSos,
} from "./protocol/process.ts";
export { ProcessSysv } from "./protocol/process_sysv.ts";
export { Log, Root } from "./protocol/root.ts";
export { Timer, TimerLinux, TimerSos } from "./protocol/timer.ts";

// The devices that those servers are given.
export { Builder } from "./protocol/builder.ts";
export { UartDma } from "./protocol/console.ts";
export { Archive, Entropy, Folder, Streams } from "./protocol/file_devices.ts";
export { Outside } from "./protocol/network.ts";
export { Swap } from "./protocol/pager_swap.ts";
export { Socket } from "./protocol/socket.ts";
