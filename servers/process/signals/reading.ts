// Pending signals, as the file server reads them for a `signalfd`.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import type { Handlers } from "../../../libsos/ipc/handlers.ts";
import { Signal } from "../../../libsos/linux/signals.ts";
import { type ProcessControl, SIGNAL_RECORD_BYTES } from "../../../libsos/protocol/process.ts";
import type { Manager } from "../manager.ts";
import type { Process } from "../records/records.ts";
import { block, changeOf } from "../support/blocking.ts";
import { concat, viewOf } from "../support/bytes.ts";
import {
  Code,
  InfoField,
  MASK_BYTES,
  type PendingSignals,
  type SignalInfo,
  UNBLOCKABLE,
} from "./signal.ts";

const READS_REMEMBERED = 8;

/** Where a field is in a `siginfo_t` and in a `struct signalfd_siginfo`, and its size. */
type Field = readonly [from: number, to: number, bytes: number];

const COMMON: Field[] = [[InfoField.signal, 0, 4], [InfoField.error, 4, 4], [InfoField.code, 8, 4]];
const SENDER: Field[] = [[InfoField.pid, 12, 4], [InfoField.user, 16, 4]];
const VALUE: Field[] = [[InfoField.value, 44, 4], [InfoField.value, 48, 8]];
const TIMER: Field[] = [[InfoField.timer, 24, 4], [InfoField.overrun, 32, 4], ...VALUE];
const CHILD: Field[] = [...SENDER, [InfoField.status, 40, 4], [InfoField.userTicks, 56, 8]];

function fieldsOf({ signal, bytes }: SignalInfo): Field[] {
  const code = viewOf(bytes).getInt32(InfoField.code, true);
  if (code === Code.timer) return TIMER;
  if (code < Code.user) return [...SENDER, ...VALUE];
  return signal === Signal.SIGCHLD ? CHILD : SENDER;
}

function recordOf(info: SignalInfo): Uint8Array {
  const record = new Uint8Array(SIGNAL_RECORD_BYTES);
  for (const [from, to, bytes] of [...COMMON, ...fieldsOf(info)]) {
    record.set(info.bytes.subarray(from, from + bytes), to);
  }
  return record;
}

/** The file server knows processes and not threads, so any thread that is calling it counts. */
function sourceOf(manager: Manager, process: Process, mask: bigint): PendingSignals | undefined {
  for (const { pending, kernel } of process.threads) {
    if (pending.mask & mask && manager.kernel.isCallingFileServer(kernel)) {
      return pending;
    }
  }
  return process.pending.mask & mask ? process.pending : undefined;
}

function maskOf(signals: Uint8Array): bigint {
  if (signals.length !== MASK_BYTES) throw new Failure(Errno.EINVAL);
  return viewOf(signals).getBigUint64(0, true) & ~UNBLOCKABLE;
}

export function signalReadingHandlers(
  manager: Manager,
): Pick<Handlers<typeof ProcessControl.methods>, "pollSignals" | "takeSignals"> {
  return {
    async pollSignals({ pid, signals, wait }, caller) {
      const mask = maskOf(signals);
      for (;;) {
        const process = manager.table.living(pid);
        const pending = sourceOf(manager, process, mask) !== undefined;
        if (pending || !wait || caller.cancelled) return { pending };
        await block(manager, caller, { reason: "a signal", until: changeOf(process) });
      }
    },

    takeSignals({ pid, signals, most, id }) {
      const [process, mask] = [manager.table.living(pid), maskOf(signals)];
      const earlier = process.signalReads.find((read) => read.id === id);
      if (earlier) return { records: earlier.records };
      const taken: Uint8Array[] = [];
      for (let source; taken.length < most && (source = sourceOf(manager, process, mask));) {
        taken.push(recordOf(source.take(mask)!));
      }
      const records = concat(taken);
      if (taken.length > 0) {
        process.signalReads = [...process.signalReads, { id, records }].slice(-READS_REMEMBERED);
      }
      return { records };
    },
  };
}
