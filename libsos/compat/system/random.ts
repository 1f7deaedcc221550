// Random bytes for keys and names. Under the virtual clock they repeat from run to run.

import { SYSTEM_CALLS } from "../../abi/buffer.ts";
import { connect } from "../../ipc/client.ts";
import { hooks } from "../../program/loop/hooks.ts";
import { ProcessLinux } from "../../protocol/process.ts";
import { port } from "../../worker/port.ts";
import type { Bytes } from "../bytes.ts";

/** Most requests are for a few bytes, and a system call for each would be their whole cost. */
const pool = new Uint8Array(4096);
let used = pool.length;

function refill(): void {
  if (hooks.isProgram) {
    for (let filled = 0; filled < pool.length;) {
      const buffer = pool.subarray(filled);
      const request = { buffer, length: buffer.length, flags: 0 };
      filled += connect(ProcessLinux, SYSTEM_CALLS).getrandom(request).result;
    }
  } else {
    const words = new Uint32Array(pool.buffer);
    for (let at = 0; at < words.length; at++) words[at] = port.randomWord();
  }
  used = 0;
}

export function fillRandom<Target extends Uint8Array>(bytes: Target): Target {
  for (let filled = 0; filled < bytes.length;) {
    if (used === pool.length) refill();
    const piece = pool.subarray(used, used + bytes.length - filled);
    bytes.set(piece, filled);
    filled += piece.length;
    used += piece.length;
  }
  return bytes;
}

export const randomBytes = (count: number): Bytes => fillRandom(new Uint8Array(count));

/** Version 4, of RFC 9562. */
export function randomUUID(): string {
  const bytes = randomBytes(16);
  bytes[6] = bytes[6]! & 0x0f | 0x40;
  bytes[8] = bytes[8]! & 0x3f | 0x80;
  return bytes.toHex().replace(/(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}
