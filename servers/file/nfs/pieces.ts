// Splitting a large read or write into calls that the NFS server can take.

/**
 * Moves `bytes` in pieces that are all in flight at once. `move` may fall short, and is then asked
 * for the rest; 0 is the end. Returns how much was moved without a gap, and what stopped it.
 */
export async function inPieces(
  bytes: Uint8Array,
  pieceBytes: number,
  move: (offset: number, piece: Uint8Array) => Promise<number>,
): Promise<{ count: number; error?: unknown }> {
  const movePiece = async (
    start: number,
  ): Promise<{ at: number; end: number; error?: unknown }> => {
    const end = Math.min(start + pieceBytes, bytes.length);
    let at = start;
    try {
      for (let moved = -1; at < end && moved !== 0; at += moved) {
        moved = await move(at, bytes.subarray(at, end));
      }
    } catch (error) {
      return { at, end, error };
    }
    return { at, end };
  };
  const length = Math.ceil(bytes.length / pieceBytes);
  const pieces = await Promise.all(
    Array.from({ length }, (_, index) => movePiece(index * pieceBytes)),
  );
  const short = pieces.find(({ at, end }) => at < end);
  return { count: short?.at ?? bytes.length, error: short?.error };
}
