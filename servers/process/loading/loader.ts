// Turns a file into an image: an address space, a capability space and a suspended thread, ready to
// run. It touches no process, so a failed `execve` leaves its caller as it was.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { isElf } from "../../../libsos/elf/tables.ts";
import type { ProgramConfig } from "../../../libsos/protocol/builder.ts";
import { Layout } from "../../../libsos/protocol/pager_control.ts";
import type { CapabilitySpace, KernelThread } from "../lifecycle/kernel_objects.ts";
import type { Manager } from "../manager.ts";
import { checkNamespaceQuota } from "../namespaces/namespace.ts";
import { DEFAULT_HEAP_BYTES, MAX_WORKERS, RESERVE, spaceLimits } from "../records/limits.ts";
import { checkArgumentRoom } from "../records/quotas.ts";
import type { Memory, Process, Program } from "../records/records.ts";
import { kept } from "../recovery/kept.ts";
import type { Registers } from "../signals/registers.ts";
import { decode, pack } from "../support/bytes.ts";
import { buildProgram } from "./build_client.ts";
import { type Elf, parseElf } from "./elf.ts";
import { type Binary, layOut } from "./elf_image.ts";
import { GuestFile, type Location } from "./guest_file.ts";
import { isScript, parseScriptLine } from "./script.ts";
import { IPC_BUFFER_DEPTH } from "./stack.ts";

export interface Command extends Location {
  args: readonly Uint8Array[];
  env: readonly Uint8Array[];
  /** What a script's interpreter is told to open. The default is `path`. */
  fileName?: Uint8Array;
  /** `fileName` leads through a descriptor that the `execve` closes, so no interpreter can open it. */
  fileNameCloses?: boolean | undefined;
}

export interface Image {
  name: string;
  program: Program;
  memory: Memory;
  capabilities: CapabilitySpace;
  kernel: KernelThread;
  ipcBuffer: number;
  /** An ELF program's file, still open. Whoever installs or discards the image closes it. */
  file?: GuestFile;
}

/** Holds the ELF headers of nearly every file. */
const HEAD_BYTES = 1024;
const MAX_SCRIPT_DEPTH = 4;
const MODULE_NAME = /\.([cm]?[jt]s|[jt]sx)$/i;
/** The "interpreter" of a boot program, whose argument names an image that is built already. */
const BUILT_IMAGE = "sos-image";

export function nameOf(path: Uint8Array): string {
  return decode(path.subarray(path.lastIndexOf(0x2f) + 1));
}

export function releaseMemory(manager: Manager, memory: Memory): void {
  if (--memory.users > 0) return;
  manager.kernel.delete(memory.addressSpace);
  destroySpace(manager, memory.space);
}

export function destroySpace(manager: Manager, space: number): void {
  manager.inBackground(() => manager.pager.later.destroy({ space }));
}

export function discardImage(manager: Manager, image: Image): void {
  manager.kernel.destroyThread(image.kernel);
  manager.kernel.destroyCapabilitySpace(image.capabilities);
  releaseMemory(manager, image.memory);
  image.file?.close();
  if (image.program.worker) manager.workers--;
}

/** Loads a program for `process`, whose descriptors and working directory find the file. */
export async function load(manager: Manager, process: Process, command: Command): Promise<Image> {
  const loader = new Loader(manager, process, command);
  let image: Image | undefined;
  try {
    return image = await loader.load();
  } finally {
    for (const file of loader.files) if (file !== image?.file) file.close();
  }
}

class Loader {
  readonly files: GuestFile[] = [];
  readonly #fileName: Uint8Array;
  #args: readonly Uint8Array[];

  constructor(
    private readonly manager: Manager,
    private readonly process: Process,
    private readonly command: Command,
  ) {
    this.#fileName = command.fileName ?? command.path;
    this.#args = command.args.length > 0 ? command.args : [new Uint8Array()];
  }

  async load(): Promise<Image> {
    const { path, directory, flags, execute } = this.command;
    let fileName = this.#fileName;
    // A module is source text, and needs no execute bit.
    const needsBit = execute && !MODULE_NAME.test(nameOf(path));
    let file = await this.#open({ path, directory, flags, execute: needsBit });
    for (let depth = 0; depth <= MAX_SCRIPT_DEPTH; depth++) {
      const [head, path] = await Promise.all([file.read(0, HEAD_BYTES), file.path()]);
      if (isElf(head)) return await this.#binary({ file, path, elf: await parseElf(file, head) });
      if (MODULE_NAME.test(path)) return await this.#module(path);
      if (!isScript(head)) {
        const kind = head.length === 0 ? "an empty file" : "unknown format";
        throw new Failure(Errno.ENOEXEC, `${kind}: not an ELF file, a #! script, .ts or .js`);
      }
      if (execute) await file.checkRunnable();
      const line = parseScriptLine(head);
      if (decode(line[0]) === BUILT_IMAGE && line[1]) {
        return await this.#worker(path, decode(line[1]));
      }
      if (this.command.fileNameCloses) throw new Failure(Errno.ENOENT);
      this.#args = [...line, fileName, ...this.#args.slice(1)];
      fileName = line[0];
      file = await this.#openInterpreter(fileName);
    }
    throw new Failure(Errno.ELOOP, `#! scripts nest more than ${MAX_SCRIPT_DEPTH} deep`);
  }

  async #open(location: Location): Promise<GuestFile> {
    const file = await GuestFile.open(this.manager, this.process.pid, location);
    this.files.push(file);
    return file;
  }

  async #openInterpreter(path: Uint8Array): Promise<GuestFile> {
    try {
      return await this.#open({ path, execute: this.command.execute });
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      const cure = error.code === Errno.ENOENT ? "; give --root a folder that has it" : "";
      throw new Failure(error.code, `its interpreter ${decode(path)}: ${error.message}${cure}`);
    }
  }

  async #dynamicLoader(name: Uint8Array): Promise<Binary> {
    const file = await this.#openInterpreter(name);
    const [head, path] = await Promise.all([file.read(0, HEAD_BYTES), file.path()]);
    const elf: Elf = await parseElf(file, head).catch((error) => {
      if (!(error instanceof Failure)) throw error;
      throw new Failure(Errno.ELIBBAD, `its interpreter ${decode(name)}: ${error.message}`);
    });
    return { file, path, elf };
  }

  async #binary(binary: Binary): Promise<Image> {
    await binary.file.checkRunnable();
    const { interpreter: name } = binary.elf;
    const interpreter = name && await this.#dynamicLoader(name);
    const image = this.#image(binary.path, false);
    try {
      const registers: Registers = await layOut(this.manager, {
        space: image.memory.space,
        binary,
        interpreter,
        args: this.#args,
        env: this.command.env,
        fileName: this.#fileName,
        settings: this.process.settings,
      });
      this.manager.kernel.setRegisters(image.kernel, registers);
      return { ...image, file: binary.file };
    } catch (error) {
      discardImage(this.manager, image);
      throw error;
    }
  }

  async #module(path: string): Promise<Image> {
    this.#checkWorkerQuota();
    const built = await buildProgram(this.manager.builder.later, path);
    try {
      return await this.#worker(path, built.image);
    } finally {
      this.manager.inBackground(() => built.release());
    }
  }

  #checkWorkerQuota(): void {
    const { namespace } = this.process.settings;
    if (namespace) {
      return checkNamespaceQuota(
        this.manager.table,
        namespace,
        "TypeScript programs",
        this.process,
      );
    }
    const reserve = this.process.parent === this.manager.state.first ? RESERVE : 0;
    if (this.manager.workers >= MAX_WORKERS + reserve) {
      throw new Failure(Errno.EAGAIN, `${MAX_WORKERS} TypeScript programs are the most at once`);
    }
  }

  async #worker(path: string, built: string): Promise<Image> {
    this.#checkWorkerQuota();
    const image = this.#image(path, true);
    const config: ProgramConfig = {
      args: this.#args.map(decode),
      env: this.command.env.map(decode),
    };
    try {
      await this.manager.kernel.startWorker(image.capabilities, image.kernel, {
        image: built,
        name: image.name,
        config,
        heapLimit: this.process.settings.bounds.memoryLimit ?? this.manager.config.memoryLimit ??
          DEFAULT_HEAP_BYTES,
      });
      return image;
    } catch (error) {
      discardImage(this.manager, image);
      throw error;
    }
  }

  #image(path: string, worker: boolean): Image {
    const { manager, process: { pid, settings, memory: replaced, ended } } = this;
    if (ended) throw new Failure(Errno.ESRCH);
    const program = { path, args: pack(this.#args), env: pack(this.command.env), worker };
    checkArgumentRoom(manager.table, program);
    const { stackBytes, addressBytes } = spaceLimits(settings.limits);
    // Naming the space of the parent keeps all that a program starts under one memory limit.
    const replaces = (replaced ?? this.#limitingParent()?.memory)?.space;
    const memoryLimit = replaces === undefined ? settings.bounds.memoryLimit : undefined;
    const created = manager.pager.now.create({
      fileClient: pid,
      stackBytes,
      replaces,
      memoryLimit,
    });
    const memory: Memory = kept({ ...created, users: 1, trampoline: false, barriers: 0 });
    const name = nameOf(this.#fileName);
    const ipcBuffer = worker ? 0 : Layout.stackTop - IPC_BUFFER_DEPTH;
    try {
      if (addressBytes < Layout.end) {
        manager.pager.now.configure({ space: memory.space, addressBytes });
      }
      const addressSpace = worker ? undefined : memory.addressSpace;
      const { ports } = settings.bounds;
      const setup = { name, pid, tid: pid, space: memory.space, addressSpace, ipcBuffer, ports };
      const objects = manager.kernel.makeCapabilitySpace(setup);
      if (worker) manager.workers++;
      return { name, program, memory, ipcBuffer, ...objects };
    } catch (error) {
      releaseMemory(manager, memory);
      throw error;
    }
  }

  /** Each job of the shell has a memory limit of its own. */
  #limitingParent(): Process | undefined {
    const { parent } = this.process;
    return parent === this.manager.state.shell ? undefined : parent;
  }
}
