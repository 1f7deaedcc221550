// The character devices of /dev.

import { Errno, Failure } from "../../../libsos/abi/errno.ts";
import { TerminalDevice } from "../../../libsos/linux/termios.ts";
import { STEP_BYTES } from "./buffers.ts";
import type { Call } from "../calls/call.ts";
import { head, movedOrThrow, type Transfer } from "./transfer.ts";
import type { Entry } from "../tree/entry.ts";
import { ConsoleFile } from "../terminals/console.ts";
import { OpenFile, type Opening } from "./open_file.ts";
import { MasterFile, openSlave } from "../terminals/pseudo_ends.ts";

/** Linux's major and minor numbers, as `st_rdev` holds them. */
export const DeviceNumber = {
  null: 0x103,
  zero: 0x105,
  full: 0x107,
  random: 0x108,
  urandom: 0x109,
  tty: 0x500,
  console: 0x501,
  ptmx: 0x502,
  ttyAMA0: TerminalDevice.console,
} as const;

/** The console by its other name, which makes nobody its explicit reader. */
export const TERMINAL_PATH = "/dev/ttyAMA0";

/** Every device but the terminals. */
export class DeviceFile extends OpenFile {
  readonly kind = "device";
  override readonly seekable = true;
  override readonly pollable = false;

  constructor(opening: Opening, readonly number: number) {
    super(opening);
  }

  override async read(call: Call, into: Transfer): Promise<number> {
    if (this.number === DeviceNumber.null) return 0;
    const { buffers, outside: { entropy } } = this.state;
    const random = this.number === DeviceNumber.random || this.number === DeviceNumber.urandom;
    if (random && !entropy) throw new Failure(Errno.ENXIO);
    const block = buffers.take(Math.min(into.length, STEP_BYTES)).fill(0);
    let done = 0;
    try {
      do {
        const part = head(block, Math.min(block.length, into.length - done));
        if (random) entropy!.now.fill({ into: part });
        await into.put(done, part);
        done += part.length;
      } while (done < into.length && !call.caller.cancelled);
      return done;
    } catch (error) {
      return movedOrThrow(done, error);
    } finally {
      buffers.give(block);
    }
  }

  override write(_call: Call, from: Transfer): number {
    if (this.number === DeviceNumber.full) throw new Failure(Errno.ENOSPC);
    return from.length;
  }

  override seek(): number {
    return 0;
  }

  protected override details(): number {
    return this.number;
  }
}

async function openExplicitly(call: Call, entry: Entry, flags: number): Promise<OpenFile> {
  const file = call.adopt(call.state.openFiles.add(ConsoleFile, entry, flags));
  if (file.readable) await file.claim();
  return file.retain();
}

/** With `controls`, a pseudo-terminal may become the caller's controlling terminal. */
export async function openDevice(
  call: Call,
  entry: Entry,
  flags: number,
  controls: boolean,
): Promise<OpenFile> {
  const { tree, mounts, openFiles, outside, pseudoTerminals } = call.state;
  // Only /dev holds devices. One that a host folder or an NFS server shows is not the machine's.
  const foreign = entry.mount.external && entry.mount !== mounts.terminals;
  let number = foreign ? 0 : (await tree.attributes(entry)).specialDevice;
  if (number === DeviceNumber.tty) {
    number = (await outside.process.identify({ pid: call.client.id })).terminal;
  }
  if (number === 0) throw new Failure(Errno.ENXIO);
  if (number === DeviceNumber.console) return openExplicitly(call, entry, flags);
  if (number === DeviceNumber.ttyAMA0) return openFiles.add(ConsoleFile, entry, flags);
  if (number === DeviceNumber.ptmx) {
    return openFiles.add(
      MasterFile,
      entry,
      flags,
      pseudoTerminals.create(call.client).record.number,
    );
  }
  if (number >= TerminalDevice.firstPseudo) {
    return openSlave(call, entry, flags, number - TerminalDevice.firstPseudo, controls);
  }
  return openFiles.add(DeviceFile, entry, flags, number);
}
