// @ts-nocheck: it drives the kernel's test rig, which is written without types
// Constructed worst cases for bound.ts. Each sets a scene, calls `begin`, and then does its worst.

import * as z from "zod/mini";
import { Irq } from "../hw/board.ts";
import { TimerControl } from "../hw/devices/generic_timer.ts";
import { MAX_DEPTH } from "../kernel/scheduling/sched_context.ts";
import { Label, Syscall, WINDOW_START } from "../libsos/abi/buffer.ts";
import { Failure } from "../libsos/abi/errno.ts";
import * as Objects from "../libsos/abi/objects.ts";
import { call, describe, lease, protocol } from "../libsos/abi/protocol.ts";
import { Echo, Rig } from "../tests/support/kernel_rig.ts";

/** Every option decodes a text before it finds it different, and lone surrogates decode slowest. */
const text = z.array(
  z.union(
    Array.from(
      { length: 60 },
      (_, at) => z.nullable(z.literal("\ud800".repeat(9) + String.fromCharCode(0xd800 + at))),
    ),
  ),
);
const SLOW_TEXT = Array(20).fill("\ud800".repeat(9) + String.fromCharCode(0xd800 + 59));
const Hard = protocol("hard", {
  ask: call({ text }, {}),
  tell: call({}, { text }),
  lend: call({ data: lease("read") }, {}),
});

function* hardEndpoint(self) {
  widen(self, 1 << 16);
  const protocols = new TextEncoder().encode(JSON.stringify([describe(Hard)]));
  const { memory } = self.rig.caps;
  return (yield* self.invoke(Objects.Untyped, memory, "retypeEndpoint", { protocols })).cap;
}

function* refused(attempt) {
  try {
    yield* attempt;
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
  }
}

/** A thread whose contexts are nested as deep as they may be, each with all the refills it may have. */
function* spawnDeep(self, body, options = {}) {
  const terms = { budget: 1e7, period: 1e9, extraRefills: Objects.MAX_EXTRA_REFILLS };
  let parent;
  for (let depth = 1; depth < MAX_DEPTH; depth++) {
    parent = yield* self.context({ ...terms, parent });
  }
  const made = yield* self.spawn(body, { ...terms, parent, ...options });
  for (let level = made.time; level; level = level.parent) {
    for (let at = 0; at < level.maxRefills; at++) level.charge(-1e6 + 1000 * at, 1);
  }
  return made;
}

function widen(actor, size) {
  actor.bytes = actor.thread.buffer.bytes = new Uint8Array(WINDOW_START + size);
}

/** Has a client ask for a slow text, and answers it with the system call `number`. */
function answerSlowly(number) {
  return function* (self, begin) {
    const [endpoint, reply] = [yield* hardEndpoint(self), yield* self.retype("reply")];
    yield* self.spawn((self) => self.invoke(Hard, endpoint, "tell"));
    yield* spawnDeep(self, function* (self) {
      yield* self.syscall(Syscall.receive, 0, endpoint, reply);
      self.put(Hard, "ask", { text: SLOW_TEXT });
      self.message.label = Label.plain;
      begin();
      yield* refused(self.syscall(number, reply, endpoint, reply));
    });
  };
}

function askSlowly(number) {
  return function* (self, begin) {
    const [endpoint, courier] = [yield* hardEndpoint(self), yield* self.retype("courier")];
    yield* spawnDeep(self, function* (self) {
      self.put(Hard, "ask", { text: SLOW_TEXT });
      begin();
      yield* refused(self.syscall(number, endpoint, 0, courier));
    });
  };
}

/** The longest steps that could be built, each by the name of the entry that it goes through. */
export const WORST_CASES = {
  handleCall: askSlowly(Syscall.call),
  handleSend: askSlowly(Syscall.send),
  handleCallAsync: askSlowly(Syscall.callAsync),
  handleReply: answerSlowly(Syscall.reply),
  handleReplyReceive: answerSlowly(Syscall.replyReceive),

  "checkInPieces, a piece": askSlowly(Syscall.call),

  /** It wakes a thread whose refills are all due. */
  *takeInterrupt(self, begin) {
    const { kernel, caps } = self.rig;
    const notification = yield* self.retype("notification");
    const request = { irq: Irq.virtualTimer, core: 0 };
    const handler = (yield* self.invoke(Objects.IrqControl, caps.irqControl, "get", request)).cap;
    yield* self.invoke(Objects.IrqHandler, handler, "bind", { notification });
    yield* spawnDeep(self, (self) => self.syscall(Syscall.receive, 0, notification));
    yield* self.sleep(2e9);
    Object.assign(kernel.core.driverTimer, { compare: self.now, control: TimerControl.enable });
    begin();
  },
};

/** Operations whose work grows with `size`. No step of them should. */
export const LONG_OPERATIONS = {
  *"refuse senders"(self, begin, size) {
    const endpoint = yield* self.endpoint();
    for (let sent = 0; sent < size; sent++) {
      const courier = yield* self.retype("courier");
      self.put(Echo, "echo", { value: 1 });
      yield* self.syscall(Syscall.callAsync, endpoint, 0, courier);
    }
    yield* self.spawn(function* (self) {
      begin();
      yield* self.syscall(Syscall.receive, 0, endpoint);
    });
  },

  *"destroy an address space"(self, begin, size) {
    const [space, source] = [yield* self.retype("addressSpace"), yield* self.retype("frames")];
    for (let count = 0; count < size; count++) {
      const frames = yield* self.cspace("copy", { source });
      const request = { frames, address: 0, pages: [], rights: 1, zero: false };
      yield* self.invoke(Objects.AddressSpace, space, "map", request);
    }
    begin();
    yield* self.cspace("delete", { slot: space });
  },

  *"cut a donation chain"(self, begin, size) {
    let next;
    for (let count = 0; count < size; count++) {
      const [endpoint, onward] = [yield* self.endpoint(), next];
      yield* self.spawnPassive(endpoint, function* (self) {
        return onward ? yield* self.echo(onward) : yield Infinity;
      });
      next = endpoint;
    }
    const client = yield* self.spawn((self) => self.echo(next), { budget: 1e9 });
    while (client.time.chain.length < size) yield* self.sleep(1e6);
    begin();
    yield* self.invoke(Objects.SchedContext, client.context, "unbind");
  },

  /** `size` is in units of 64 bytes. */
  *"copy a lease"(self, begin, size) {
    const [endpoint, reply] = [yield* hardEndpoint(self), yield* self.retype("reply")];
    const data = new Uint8Array(Math.min(64 * size, Objects.MAX_COPY_BYTES));
    yield* self.spawn(function* (self) {
      widen(self, data.length);
      yield* self.invoke(Hard, endpoint, "lend", { data });
    });
    yield* self.syscall(Syscall.receive, 0, endpoint, reply);
    widen(self, data.length);
    begin();
    yield* self.invoke(Objects.Reply, reply, "read", {
      address: WINDOW_START,
      into: data,
      untilZero: false,
    });
  },

  /** A page counts as 32 units of `size`. */
  *"map cleared pages"(self, begin, size) {
    const count = Math.min(Math.ceil(size / 32), Objects.MAX_PAGES_PER_MAP);
    const [space, frames] = [
      yield* self.retype("addressSpace"),
      yield* self.retype("frames", count),
    ];
    for (let level = 0; level < 3; level++) {
      const table = yield* self.retype("pageTable");
      yield* self.invoke(Objects.AddressSpace, space, "installTable", { table, address: 0 });
    }
    const pages = Array.from({ length: count }, (_, page) => page);
    begin();
    yield* self.invoke(Objects.AddressSpace, space, "map", {
      frames,
      address: 0,
      pages,
      rights: 3,
      zero: true,
    });
  },
};

/** Plays a scene to its end. */
export async function play(scene, begin, size = 0) {
  const rig = new Rig({ check: false });
  await rig.run(function* (self) {
    yield* scene(self, begin, size);
    yield* self.sleep(2e7);
  }, 1e11);
}
