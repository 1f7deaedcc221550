// node:buffer

import { viewBytes } from "../bytes.ts";
import { defineLazily } from "../support.ts";
import { Buffer, INSPECT_MAX_BYTES } from "./buffer/buffer.ts";

/** The library's limit, and V8's. */
const constants = { MAX_LENGTH: 2 ** 31 - 1, MAX_STRING_LENGTH: 2 ** 29 - 24 };

function isUtf8(data: unknown): boolean {
  const bytes = viewBytes(data);
  try {
    new TextDecoder("utf-8", { fatal: true }).decode(bytes);
    return true;
  } catch {
    return false;
  }
}

const buffer = {
  Buffer,
  SlowBuffer: Buffer.allocUnsafeSlow,
  INSPECT_MAX_BYTES,
  constants,
  kMaxLength: constants.MAX_LENGTH,
  kStringMaxLength: constants.MAX_STRING_LENGTH,
  atob,
  btoa,
  isUtf8,
  isAscii: (data: unknown) => viewBytes(data).every((byte) => byte < 0x80),
  transcode: (source: Uint8Array, from: string, to: string) =>
    Buffer.from(Buffer.from(source).toString(from), to),
};
defineLazily(buffer, { Blob: () => Blob, File: () => File });

export default buffer;
