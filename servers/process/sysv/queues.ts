// Message queues: msgget, msgsnd, msgrcv and msgctl.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Caller } from "../../../libsos/ipc/caller.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import type { ProcessSysv } from "../../../libsos/protocol/process_sysv.ts";
import { isPrivileged } from "../records/permissions.ts";
import type { Manager } from "../manager.ts";
import { KeptSet } from "../recovery/kept.ts";
import { answerOnce } from "../recovery/once.ts";
import { concat, getWord, ints, readView, viewOf, words } from "../support/bytes.ts";
import { forbidden, invalid } from "../support/failures.ts";
import {
  Access,
  encodePermissions,
  find,
  findAt,
  findOwn,
  getByKey,
  highestIndex,
  IpcCommand,
  IpcFlag,
  setPermissions,
  unregister,
  wallSeconds,
} from "./objects.ts";
import { Limit, type Message, type Queue, type SysvState } from "./records.ts";
import { dismissWaiters, perform, serveWaiters } from "./waiting.ts";

type Calls = Pick<Handlers<typeof ProcessSysv.methods>, "msgget" | "msgsnd" | "msgrcv" | "msgctl">;

const Command = { ...IpcCommand, statAt: 11, usage: 12, statAny: 13 } as const;
const ReceiveFlag = { truncate: 0o10000, except: 0o20000, copy: 0o40000 } as const;
const TYPE_BYTES = 8;
/** Of a `struct msqid64_ds`. */
const STATUS_BYTES = 120;
const MAX_BYTES_AT = 88;
/** Against the quota of all queues, a message counts as this much more than its text. */
const MESSAGE_OVERHEAD = 128;

/** The message that `msgrcv` asks for. */
function select({ messages }: Queue, type: bigint, flags: number): Message | undefined {
  const all = messages.values();
  if (flags & ReceiveFlag.copy) return all.find((_, position) => BigInt(position) === type);
  if (type === 0n) return all.next().value;
  if (type > 0n) return all.find((one) => (one.type === type) === !(flags & ReceiveFlag.except));
  let lowest: Message | undefined;
  for (const one of all) if (one.type <= -type && (!lowest || one.type < lowest.type)) lowest = one;
  return lowest;
}

function encodeStatus(queue: Queue): Uint8Array {
  const { sentAt, receivedAt, changedAt, bytes, messages, maxBytes } = queue;
  return concat([
    encodePermissions(queue),
    words(sentAt, receivedAt, changedAt, bytes, messages.size, maxBytes),
    ints(queue.lastSender, queue.lastReceiver),
    words(0, 0),
  ]);
}

export function queueCalls(manager: Manager, { queues, quotas }: SysvState): Calls {
  function count(queue: Queue, { text }: Message, sign: 1 | -1): void {
    queue.bytes += sign * text.length;
    queues.used += sign * (text.length + MESSAGE_OVERHEAD);
  }

  /** A `struct msginfo`. With `usage`, three of its fields say what is in use. */
  function encodeInfo(usage: boolean): Uint8Array {
    const all = [...queues.byIndex.values()];
    const messages = all.reduce((sum, queue) => sum + queue.messages.size, 0);
    const [pool, map, total] = usage
      ? [all.length, messages, queues.used - messages * MESSAGE_OVERHEAD]
      : [quotas.queuedBytes / 1024, Limit.msgmnb, Limit.msgmnb];
    const [segmentBytes, segments] = [16, 0xffff];
    return ints(
      pool,
      map,
      Limit.msgmax,
      Limit.msgmnb,
      quotas.msgmni,
      segmentBytes,
      total,
      segments,
    );
  }

  async function control(caller: Caller, id: number, command: number, buffer: number) {
    if (id < 0) invalid();
    const process = manager.processOf(caller);
    switch (command) {
      case Command.info:
      case Command.usage:
        await caller.write(buffer, encodeInfo(command === Command.usage));
        return highestIndex(queues);
      case Command.stat:
        await caller.write(buffer, encodeStatus(find(queues, id, process, Access.read)));
        return 0;
      case Command.statAt:
      case Command.statAny: {
        const queue = findAt(queues, id, process, command === Command.statAt ? Access.read : 0);
        await caller.write(buffer, encodeStatus(queue));
        return queue.id;
      }
      case Command.set: {
        const given = await readView(caller, buffer, STATUS_BYTES);
        const queue = findOwn(queues, id, process);
        const maxBytes = getWord(given, MAX_BYTES_AT);
        if (maxBytes > Limit.msgmnb && !isPrivileged(process)) forbidden();
        setPermissions(manager, queue, given);
        queue.maxBytes = maxBytes;
        serveWaiters(queue);
        return 0;
      }
      case Command.remove: {
        const queue = findOwn(queues, id, process);
        for (const message of queue.messages) count(queue, message, -1);
        unregister(queues, queue);
        dismissWaiters(queue);
        return 0;
      }
      default:
        return invalid();
    }
  }

  return {
    msgget: (request, caller) => ({
      result: getByKey(manager, manager.processOf(caller), request, {
        registry: queues,
        maxObjects: quotas.msgmni,
        suits: () => true,
        create: () => ({
          messages: new KeptSet<Message>(),
          bytes: 0,
          maxBytes: Limit.msgmnb,
          sentAt: 0,
          receivedAt: 0,
          lastSender: 0,
          lastReceiver: 0,
        }),
      }),
    }),

    async msgsnd({ id, message: address, size, flags }, caller) {
      if (size > Limit.msgmax || id < 0) invalid();
      const given = await caller.read(address, TYPE_BYTES + size);
      const message = { type: viewOf(given).getBigInt64(0, true), text: given.slice(TYPE_BYTES) };
      if (message.type < 1n) invalid();
      const process = manager.processOf(caller);
      const queue = find(queues, id, process, Access.write);
      await perform(manager, caller, queue, {
        reason: `room in message queue ${id}`,
        alters: true,
        attempt() {
          // A waiter may have lost its permission.
          find(queues, id, process, Access.write);
          if (Math.max(queue.bytes + size, queue.messages.size + 1) > queue.maxBytes) {
            if (flags & IpcFlag.noWait) throw new Failure(Errno.EAGAIN);
            return false;
          }
          if (queues.used + size > quotas.queuedBytes) throw new Failure(Errno.ENOMEM);
          queue.messages.add(message);
          count(queue, message, 1);
          Object.assign(queue, { sentAt: wallSeconds(manager), lastSender: process.pid });
          return true;
        },
      });
      return { result: 0 };
    },

    msgrcv: ({ id, message: address, size, type, flags }, caller) =>
      answerOnce(manager, caller, async () => {
        if (size < 0) invalid();
        const copies = (flags & ReceiveFlag.copy) !== 0;
        if (copies && (flags & ReceiveFlag.except || !(flags & IpcFlag.noWait))) invalid();
        const process = manager.processOf(caller);
        const queue = find(queues, id, process, Access.read);
        let found: Message | undefined;
        await perform(manager, caller, queue, {
          reason: `message queue ${id}`,
          alters: true,
          attempt() {
            find(queues, id, process, Access.read);
            found = select(queue, type, flags);
            if (!found && flags & IpcFlag.noWait) throw new Failure(Errno.ENOMSG);
            if (!found) return false;
            if (found.text.length > size && !(flags & ReceiveFlag.truncate)) {
              throw new Failure(Errno.E2BIG);
            }
            if (address === 0) throw new Failure(Errno.EFAULT);
            if (copies) return true;
            queue.messages.delete(found);
            count(queue, found, -1);
            Object.assign(queue, { receivedAt: wallSeconds(manager), lastReceiver: process.pid });
            return true;
          },
        });
        const text = found!.text.subarray(0, size);
        return { result: text.length, outputs: [[address, concat([words(found!.type), text])]] };
      }),

    msgctl: async ({ id, command, buffer }, caller) => ({
      result: await control(caller, id, command, buffer),
    }),
  };
}
