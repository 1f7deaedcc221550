// A model solution of the file lab.

import {
  type Caller,
  capability,
  connectAsync,
  Console,
  CONSOLE_CHUNK,
  Errno,
  Failure,
  handle,
  serve,
} from "libsos";
import { LabFile, PIPE_CAPACITY } from "../file/protocol.ts";

/** What a descriptor refers to. It lacks the method that its mode does not allow. */
interface OpenFile {
  descriptors: number;
  read?(length: number, caller: Caller): Uint8Array | Promise<Uint8Array>;
  write?(data: Uint8Array, caller: Caller): number | Promise<number>;
  closed?(): void;
}

type Directory = Map<string, Node>;
type Node = Directory | { data: Uint8Array } | "console";

const terminal = connectAsync(Console, capability("console"));
const root: Directory = new Map([["console", "console"]]);
const tables = new Map<number, (OpenFile | undefined)[]>();

function fail(code: number): never {
  throw new Failure(code);
}

function install(client: number, file: OpenFile): number {
  const table = tables.get(client) ?? [];
  tables.set(client, table);
  const fd = table.includes(undefined) ? table.indexOf(undefined) : table.length;
  table[fd] = file;
  file.descriptors++;
  return fd;
}

function fileOf({ badge }: Caller, fd: number): OpenFile {
  return tables.get(badge)?.[fd] ?? fail(Errno.EBADF);
}

/** The directory that holds a path's last name, that name, and what it names, if anything. */
function lookUp(path: string): { parent: Directory; name: string; node?: Node } {
  let found: ReturnType<typeof lookUp> = { parent: root, name: "", node: root };
  for (const name of path.split("/").filter(Boolean)) {
    const parent = found.node ?? fail(Errno.ENOENT);
    if (!(parent instanceof Map)) fail(Errno.ENOTDIR);
    found = { parent, name, node: parent.get(name) };
  }
  return found;
}

async function readConsole(length: number, caller: Caller): Promise<Uint8Array> {
  const pending = terminal.read({ id: 0, length, wait: true });
  caller.onCancel(pending.cancel);
  const { data } = await pending.catch((error) =>
    fail(caller.cancelled ? Errno.EINTR : error.code)
  );
  return data;
}

async function writeConsole(data: Uint8Array): Promise<number> {
  for (let done = 0; done < data.length; done += CONSOLE_CHUNK) {
    const chunk = data.subarray(done, done + CONSOLE_CHUNK);
    await terminal.write({ id: 0, offset: 0, data: chunk, wait: true });
  }
  return data.length;
}

function openRegular(file: { data: Uint8Array }): Pick<OpenFile, "read" | "write"> {
  let position = 0;
  return {
    read(length) {
      const data = file.data.slice(position, position + length);
      position += data.length;
      return data;
    },
    write(data) {
      const grown = new Uint8Array(Math.max(file.data.length, position + data.length));
      grown.set(file.data);
      grown.set(data, position);
      file.data = grown;
      position += data.length;
      return data.length;
    },
  };
}

function makePipe(): [reader: OpenFile, writer: OpenFile] {
  const bytes: number[] = [];
  let change = Promise.withResolvers<void>();

  function changed(): void {
    change.resolve();
    change = Promise.withResolvers();
  }

  /** Runs `action` once `isReady`, with no await in between that would let another caller in. */
  async function when<Result>(isReady: () => boolean, caller: Caller, action: () => Result) {
    caller.onCancel(changed);
    while (!isReady()) {
      if (caller.cancelled) fail(Errno.EINTR);
      await change.promise;
    }
    changed();
    return action();
  }

  const reader: OpenFile = {
    descriptors: 0,
    closed: changed,
    read: (length, caller) =>
      when(
        () => bytes.length > 0 || writer.descriptors === 0,
        caller,
        () => Uint8Array.from(bytes.splice(0, length)),
      ),
  };
  const writer: OpenFile = {
    descriptors: 0,
    closed: changed,
    write: (data, caller) =>
      when(() => bytes.length < PIPE_CAPACITY || reader.descriptors === 0, caller, () => {
        if (reader.descriptors === 0) fail(Errno.EPIPE);
        const part = data.subarray(0, PIPE_CAPACITY - bytes.length);
        bytes.push(...part);
        return part.length;
      }),
  };
  return [reader, writer];
}

serve([
  handle(LabFile, {
    open({ path, mode }, { badge }) {
      let { parent, name, node } = lookUp(path);
      if (!node && mode === "read") fail(Errno.ENOENT);
      if (!node) parent.set(name, node = { data: new Uint8Array() });
      if (node instanceof Map) fail(Errno.EISDIR);
      if (node !== "console" && mode === "write") node.data = new Uint8Array();
      const methods = node === "console"
        ? { read: readConsole, write: writeConsole }
        : openRegular(node);
      return { fd: install(badge, { descriptors: 0, [mode]: methods[mode] }) };
    },
    close({ fd }, caller) {
      const file = fileOf(caller, fd);
      tables.get(caller.badge)![fd] = undefined;
      if (--file.descriptors === 0) file.closed?.();
    },
    async read({ fd, into }, caller) {
      const read = fileOf(caller, fd).read ?? fail(Errno.EBADF);
      const data = await read(into.length, caller);
      await caller.write(into.address, data);
      return { count: data.length };
    },
    async write({ fd, from }, caller) {
      const write = fileOf(caller, fd).write ?? fail(Errno.EBADF);
      return { count: await write(await caller.read(from.address, from.length), caller) };
    },
    makeDirectory({ path }) {
      const { parent, name, node } = lookUp(path);
      if (node) fail(Errno.EEXIST);
      parent.set(name, new Map());
    },
    list({ path, index }) {
      const node = lookUp(path).node ?? fail(Errno.ENOENT);
      if (!(node instanceof Map)) fail(Errno.ENOTDIR);
      return { name: [...node.keys()][index] ?? "" };
    },
    remove({ path }) {
      const { parent, name, node } = lookUp(path);
      if (node instanceof Map && node.size > 0) fail(Errno.ENOTEMPTY);
      if (!parent.delete(name)) fail(Errno.ENOENT);
    },
    pipe(_, { badge }) {
      const [reader, writer] = makePipe();
      return { reader: install(badge, reader), writer: install(badge, writer) };
    },
    share: ({ fd, client }, caller) => ({ fd: install(client, fileOf(caller, fd)) }),
  }),
]);
