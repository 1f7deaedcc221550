// The pager lab's front end. To the rest of the system it is the pager. It lays programs out, and
// leaves every page, frame and page table to the student's server.
//
// It serves what SOS's own C programs and the shell need. It has no fork, no mapped files and no
// Linux calls, and a program that asks for those is told so.

import { PAGE_SIZE } from "../../../libsos/abi/buffer.ts";
import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { connectAsync } from "../../../libsos/ipc/async_client.ts";
import { capability } from "../../../libsos/ipc/boot.ts";
import { FORWARD } from "../../../libsos/ipc/caller.ts";
import { connect } from "../../../libsos/ipc/client.ts";
import { handle, type Handlers, type Service } from "../../../libsos/ipc/handlers.ts";
import { serve } from "../../../libsos/ipc/serve.ts";
import type { Methods, Protocol } from "../../../libsos/abi/protocol.ts";
import { FileControl } from "../../../libsos/protocol/file.ts";
import { Layout, PagerControl, PagerFaults, PagerSos } from "../../../libsos/protocol/pager.ts";
import { ProcessControl } from "../../../libsos/protocol/process.ts";
import { Space } from "./space.ts";

const file = connect(FileControl, capability("file"));
const manager = connectAsync(ProcessControl, capability("process"));
const spaces = new Map<number, Space>();
let lastId = 0;

function spaceOf(id: number): Space {
  const space = spaces.get(id);
  if (!space) throw new Failure(Errno.ESRCH, `there is no address space ${id}`);
  return space;
}

function unsupported(what: string): never {
  throw new Failure(Errno.EOPNOTSUPP, `${what} is not part of the pager lab`);
}

/** `serve` answers the other methods with ENOSYS, and reports the first call of each. */
function handleSome<Declared extends Methods>(
  protocol: Protocol<Declared>,
  handlers: NoInfer<Partial<Handlers<Declared>>>,
): Service {
  return handle(protocol, handlers as Handlers<Declared>);
}

const control = handleSome(PagerControl, {
  create({ stackBytes = Layout.defaultStackBytes }) {
    const space = new Space(++lastId, stackBytes);
    spaces.set(space.id, space);
    return { space: space.id, addressSpace: space.addressSpace };
  },
  destroy({ space: id }) {
    const space = spaceOf(id);
    spaces.delete(id);
    space.destroy();
  },
  load({ space: id, handle, heap, segments }) {
    const space = spaceOf(id);
    for (const { address, memoryBytes, offset, fileBytes, protection } of segments) {
      const contents = new Uint8Array(fileBytes);
      file.read({ handle, position: offset, into: contents });
      space.addRegion(address, memoryBytes, protection);
      space.write(address, contents);
    }
    if (heap) space.addHeap(Math.max(...segments.map((one) => one.address + one.memoryBytes)));
  },
  async write({ space, address, from }, caller) {
    const data = await caller.read(from.address, from.length);
    spaceOf(space).write(address, data);
  },
  explain: ({ space }) => ({ cause: "unmapped", text: spaceOf(space).refusal }),
  // The lab's protocol does not say which pages are in memory, so `ps` shows none.
  usage: ({ space }) => ({
    size: 0,
    resident: 0,
    peakResident: 0,
    anonymous: 0,
    stack: 0,
    faults: spaceOf(space).faults,
    majorFaults: 0,
  }),
  // The report of a crash asks for these, and does without.
  read: () => unsupported("reading a program's memory"),
  maps: () => unsupported("listing a program's regions"),
  // With no mapped files there is nothing to write back.
  sync() {},
});

const faults = handleSome(PagerFaults, {
  async pageFault({ address, access, leased }, { badge }) {
    const failure = spaceOf(badge).fault(address, access);
    if (!failure) return;
    if (failure.code === Errno.ENOMEM) {
      await manager.killSpace({ space: badge, reason: failure.message.slice(0, 100) });
    } else if (!leased) return FORWARD;
    throw failure;
  },
});

const calls = handleSome(PagerSos, {
  mmap({ address, length, protection }, { badge }) {
    if (address !== 0 || length === 0 || protection > 3) throw new Failure(Errno.EINVAL);
    return { result: spaceOf(badge).map(Math.ceil(length / PAGE_SIZE) * PAGE_SIZE, protection) };
  },
  munmap({ address, length }, { badge }) {
    spaceOf(badge).unmap(address, length);
    return { result: 1 };
  },
  brk: ({ address }, { badge }) => ({ result: spaceOf(badge).moveHeapEnd(address) }),
});

serve([control, faults, calls]);
