// Read-only memory, for the boot archive.

export class ArchiveDevice {
  constructor(private readonly bytes: Uint8Array) {}

  size(): { size: number } {
    return { size: this.bytes.length };
  }

  read({ position, into }: { position: number; into: Uint8Array }): { count: number } {
    const part = this.bytes.subarray(position, position + into.length);
    into.set(part);
    return { count: part.length };
  }
}
