// Small files in the format of Linux's arm64 Image.

/** The header, whose first instruction branches over it, and then `code`. */
export function imageOf(code: Uint8Array, { textOffset = 0, imageSize = 0x10000, flags = 2 } = {}) {
  const image = new Uint8Array(64 + code.length);
  const header = new DataView(image.buffer);
  header.setUint32(0, 0x14000010, true);
  header.setBigUint64(8, BigInt(textOffset), true);
  header.setBigUint64(16, BigInt(imageSize), true);
  header.setBigUint64(24, BigInt(flags), true);
  image.set(new TextEncoder().encode("ARM\x64"), 56);
  image.set(code, 64);
  return image;
}
