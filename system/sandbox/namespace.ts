// A guest's namespace, as the host makes, limits and ends it through the servers.

import { folderDevice } from "../../host/devices/folder.ts";
import { StreamsDevice } from "../../host/devices/streams.ts";
import type { DeviceEntry } from "../../kernel/boot.ts";
import { NO_CAP } from "../../libsos/abi/buffer.ts";
import type { AsyncClient } from "../../libsos/ipc/async_client.ts";
import { Folder, Streams } from "../../libsos/protocol/file_devices.ts";
import { packStrings } from "../../libsos/protocol/process.ts";
import { Link } from "../../libsos/protocol/sandbox/link.ts";
import { FileNamespaces, ProcessNamespaces } from "../../libsos/protocol/sandbox/namespaces.ts";
import type { Machine } from "../machine.ts";
import type { Streams as HostStreams } from "../options.ts";
import type { Budget } from "../units.ts";
import type { LinkDevice } from "./link_device.ts";
import { GUEST_PROGRAM } from "./system.ts";

export interface NamespaceSetup {
  memory: number;
  share: string | undefined;
  streams: HostStreams;
  link: LinkDevice;
}

export interface Exit {
  status: number;
  /** Why SOS ended the guest, if it did. */
  reason: string;
  /** Processor time in nanoseconds. */
  time: number;
}

export class Namespaces {
  readonly #files: AsyncClient<typeof FileNamespaces.methods>;
  readonly #processes: AsyncClient<typeof ProcessNamespaces.methods>;
  readonly #env: Uint8Array;
  /** The shares that the file server may still call, by namespace. */
  readonly #folders = new Map<number, Disposable>();

  /** `env` is `NAME=value`. */
  constructor(private readonly machine: Machine, env: string[]) {
    this.#files = machine.connect(FileNamespaces, "file");
    this.#processes = machine.connect(ProcessNamespaces, "process");
    this.#env = packStrings(env);
  }

  /** Starts the guest program in a new namespace. `exit` comes once all of it has ended. */
  async start(setup: NamespaceSetup): Promise<{ id: number; exit: Promise<Exit> }> {
    const { memory: memoryLimit, share, streams, link } = setup;
    using loans = new DisposableStack();
    const lend = (entry: DeviceEntry) => loans.use(this.machine.lend(entry)).pointer;
    const folder = share === undefined ? undefined : folderDevice(share, true);
    const { namespace } = await this.#files.create({
      home: folder ? lend({ protocol: Folder, device: folder }) : NO_CAP,
      output: lend({ protocol: Streams, device: new StreamsDevice(streams) }),
      memoryLimit,
    });
    if (folder) this.#folders.set(namespace, folder);
    try {
      const host = lend({ protocol: Link, device: link });
      const path = `/boot/${GUEST_PROGRAM}`;
      await this.#processes.start({ namespace, path, env: this.#env, memoryLimit, host });
    } catch (error) {
      this.#destroy(namespace);
      throw error;
    }
    const exit = this.#processes.wait({ namespace }).finally(() => this.#destroy(namespace));
    return { id: namespace, exit };
  }

  /** Returns the processor time so far, in nanoseconds. */
  async limit(namespace: number, budget: Budget | undefined): Promise<number> {
    return (await this.#processes.limit({ namespace, share: budget })).time;
  }

  async time(namespace: number): Promise<number> {
    return (await this.#processes.usage({ namespace })).time;
  }

  /** It may have ended already. */
  kill(namespace: number): void {
    this.#processes.kill({ namespace }).catch(() => {});
  }

  /** Call it once the machine is off. */
  closeFolders(): void {
    for (const namespace of this.#folders.keys()) this.#closeFolder(namespace);
  }

  #destroy(namespace: number): void {
    this.#files.destroy({ namespace }).then(
      ({ freed }) => freed.forEach((id) => this.#closeFolder(id)),
      () => {}, // The machine is off.
    );
  }

  #closeFolder(namespace: number): void {
    this.#folders.get(namespace)?.[Symbol.dispose]();
    this.#folders.delete(namespace);
  }
}
