// Linux's arm64 `Image`: its header, and where it goes in a guest's memory.
//
// The rules are those of Documentation/arm64/booting.rst in Linux. The host uses them to refuse a
// bad file before the machine starts, and the monitor to load a good one.

export const IMAGE_HEADER_BYTES = 64;
/** Room for the device tree, which takes a few KiB. */
export const DEVICE_TREE_BYTES = 64 << 10;

const MAGIC = 0x644d5241; // "ARM\x64"
const Field = { textOffset: 8, imageSize: 16, flags: 24, magic: 56 } as const;
const Flag = { bigEndian: 1, pageSizeShift: 1 } as const;
const PAGE_SIZES = [undefined, "4K", "16K", "64K"];
const ALIGNMENT = 2 << 20;
/** A kernel from before 3.17 gives no size, and its header's offset cannot be trusted. */
const OLD_TEXT_OFFSET = 0x80000;

/** Offsets from the start of the guest's memory. */
export interface Placement {
  kernel: number;
  deviceTree: number;
  initrd: number;
  end: number;
}

function viewOf(header: Uint8Array): DataView {
  return new DataView(header.buffer, header.byteOffset, header.length);
}

export function isImage(header: Uint8Array): boolean {
  return header.length >= IMAGE_HEADER_BYTES &&
    viewOf(header).getUint32(Field.magic, true) === MAGIC;
}

/** What an image needs that the processor lacks, if anything. */
export function unsupportedNeed(header: Uint8Array): string | undefined {
  const flags = header[Field.flags]!;
  if (flags & Flag.bigEndian) return "a big-endian processor";
  const pageSize = PAGE_SIZES[(flags >> Flag.pageSizeShift) & 3];
  return pageSize === undefined || pageSize === "4K" ? undefined : `${pageSize} pages`;
}

export function place(header: Uint8Array, kernelBytes: number, initrdBytes: number): Placement {
  const field = (offset: number): number => Number(viewOf(header).getBigUint64(offset, true));
  const size = field(Field.imageSize);
  const kernel = size === 0 ? OLD_TEXT_OFFSET : field(Field.textOffset);
  // The size counts the zeroed data after the file too. Where it is missing, leave plenty.
  const kernelEnd = kernel + Math.max(kernelBytes, size || 2 * kernelBytes);
  const deviceTree = Math.ceil(kernelEnd / ALIGNMENT) * ALIGNMENT;
  const initrd = deviceTree + DEVICE_TREE_BYTES;
  return { kernel, deviceTree, initrd, end: initrd + initrdBytes };
}
