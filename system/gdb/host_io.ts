// The `vFile` packets, by which GDB reads the program and its libraries out of the machine.

import { Buffer } from "node:buffer";
import { Errno, Failure } from "../../libsos/abi/errno.ts";
import type { Contents } from "./contents.ts";
import { escape, fromHex, hex, PACKET_SIZE } from "./packets.ts";

/** GDB's `struct stat`, which is big-endian. */
const Stat = { mode: 8, links: 12, size: 28, bytes: 64 } as const;
/** GDB has Linux's error numbers up to this one, and one number for the unknown. */
const LAST_SHARED_ERRNO = Errno.EROFS;
const UNKNOWN_ERRNO = 9999;

function withData(data: Uint8Array): string {
  return `F${hex(data.length)};${escape(data)}`;
}

async function perform(contents: Contents, operation: string, fields: string[]): Promise<string> {
  const [first = NaN, second = NaN, third = NaN] = fields.map((field) => parseInt(field, 16));
  switch (operation) {
    case "setfs":
      return "F0";
    case "open":
      if (second !== 0) throw new Failure(Errno.EROFS);
      return `F${hex(await contents.open(fromHex(fields[0]!)))}`;
    case "pread":
      // Escaping may double it.
      return withData(await contents.readFile(first, third, Math.min(second, PACKET_SIZE / 2)));
    case "fstat": {
      const { mode, size } = await contents.status(first);
      const stat = Buffer.alloc(Stat.bytes);
      stat.writeUInt32BE(mode, Stat.mode);
      stat.writeUInt32BE(1, Stat.links);
      stat.writeBigUInt64BE(BigInt(size), Stat.size);
      return withData(stat);
    }
    case "close":
      await contents.close(first);
      return "F0";
    default:
      return "";
  }
}

export async function hostIo(contents: Contents, operation: string, rest: string): Promise<string> {
  try {
    return await perform(contents, operation, rest.split(","));
  } catch (error) {
    const code = error instanceof Failure ? error.code : Errno.EINVAL;
    return `F-1,${hex(code <= LAST_SHARED_ERRNO ? code : UNKNOWN_ERRNO)}`;
  }
}
