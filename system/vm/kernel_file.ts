// Reads a guest's kernel from a host file: unpacks it if need be, and says why it is no kernel.

import { Buffer } from "node:buffer";
import process from "node:process";
import { IMAGE_HEADER_BYTES, isImage, unsupportedNeed } from "../../libsos/vm/image.ts";
import { UsageError } from "../units.ts";

/** For a kernel or an initramfs, and for a kernel once it is unpacked. */
export const MAX_BOOT_FILE_BYTES = 1 << 30;

interface Compression {
  name: string;
  magic: string;
  unpack(packed: Uint8Array): Uint8Array;
}

function withZlib(method: "gunzipSync" | "zstdDecompressSync"): Compression["unpack"] {
  return (packed) =>
    process.getBuiltinModule("node:zlib")[method](packed, { maxOutputLength: MAX_BOOT_FILE_BYTES });
}

/** Deno knows only the two usual formats, and the others need the host's own program. */
function withProgram(program: string): Compression["unpack"] {
  return (input) => {
    const { error, status, stdout, stderr } = process.getBuiltinModule("node:child_process")
      .spawnSync(program, ["-dc"], { input, maxBuffer: MAX_BOOT_FILE_BYTES });
    if ((error as NodeJS.ErrnoException)?.code === "ENOENT") {
      throw new Error(`the host has no program "${program}"; install it, or unpack the file`);
    }
    if (status !== 0) throw error ?? new Error(String(stderr).trim());
    return stdout;
  };
}

const COMPRESSIONS: Compression[] = [
  { name: "gzip", magic: "\x1f\x8b", unpack: withZlib("gunzipSync") },
  { name: "zstd", magic: "\x28\xb5\x2f\xfd", unpack: withZlib("zstdDecompressSync") },
  { name: "xz", magic: "\xfd7zXZ\0", unpack: withProgram("xz") },
  { name: "lzma", magic: "\x5d\0\0", unpack: withProgram("xz") },
  { name: "bzip2", magic: "BZh", unpack: withProgram("bzip2") },
  { name: "lz4", magic: "\x02\x21\x4c\x18", unpack: withProgram("lz4") },
  { name: "lz4", magic: "\x04\x22\x4d\x18", unpack: withProgram("lz4") },
  { name: "lzo", magic: "\x89LZO", unpack: withProgram("lzop") },
];

/** Files that are given as a kernel by mistake: where their magic is, and what they are. */
const LOOKALIKES: [offset: number, magic: string, what: string][] = [
  [0x202, "HdrS", "it is a kernel for x86"],
  [0x24, "\x18\x28\x6f\x01", "it is a kernel for 32-bit Arm"],
  [
    0,
    "\x7fELF",
    "it is an ELF file; use a build's arch/arm64/boot/Image, or sos run for a program",
  ],
  [0, "07070", "it is an initramfs"],
  [0, "!<arch>\ndebian", "it is a Debian package; use the /boot/vmlinuz that is in it"],
];

function has(bytes: Uint8Array, offset: number, magic: string): boolean {
  return Buffer.from(bytes.subarray(offset, offset + magic.length)).toString("latin1") === magic;
}

/** A kernel built with CONFIG_EFI_ZBOOT is a small EFI program around the compressed Image. */
function withoutEfiWrapper(file: Uint8Array): Uint8Array {
  if (file.length < IMAGE_HEADER_BYTES || !has(file, 0, "MZ") || !has(file, 4, "zimg")) return file;
  const header = new DataView(file.buffer, file.byteOffset);
  const start = header.getUint32(8, true);
  return file.subarray(start, start + header.getUint32(12, true));
}

function unpacked(path: string, file: Uint8Array): Uint8Array {
  const compression = COMPRESSIONS.find(({ magic }) => has(file, 0, magic));
  if (!compression || isImage(file)) return file;
  try {
    return compression.unpack(file);
  } catch (error) {
    const cause = (error as Error).message;
    throw new UsageError(`${path} cannot be unpacked as ${compression.name}: ${cause}`);
  }
}

/** Throws unless `path` is a regular file, and returns its size. */
export function sizeOfFile(path: string): number {
  let info: Deno.FileInfo;
  try {
    info = Deno.statSync(path);
    if (info.isFile) Deno.openSync(path).close();
  } catch (error) {
    const missing = error instanceof Deno.errors.NotFound;
    const cause = missing ? "no such file" : (error as Error).message.replace(/ \(os error.*/s, "");
    throw new UsageError(`${path}: ${cause}`);
  }
  if (!info.isFile) throw new UsageError(`${path} is not a regular file`);
  if (info.size === 0) throw new UsageError(`${path} is empty`);
  return info.size;
}

export function readBootFile(path: string): Uint8Array {
  if (sizeOfFile(path) <= MAX_BOOT_FILE_BYTES) return Deno.readFileSync(path);
  throw new UsageError(`${path} is larger than ${MAX_BOOT_FILE_BYTES / 2 ** 30}G`);
}

export function readKernel(path: string): Uint8Array {
  const image = unpacked(path, withoutEfiWrapper(readBootFile(path)));
  if (!isImage(image)) {
    const what = LOOKALIKES.find(([offset, magic]) => has(image, offset, magic))?.[2];
    const cause = what ?? "it lacks the header of an Image";
    throw new UsageError(`${path} is not an arm64 Linux kernel: ${cause}`);
  }
  const need = unsupportedNeed(image);
  if (!need) return image;
  throw new UsageError(`${path} needs ${need}; use a little-endian kernel with 4K pages`);
}
