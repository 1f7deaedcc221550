// The ways in which a service misbehaves, on either side.

const LEAK = { bytes: 256 << 10, everyMilliseconds: 10 };
const FLOOD_CALLS_AT_ONCE = 64;

/** `callShared` calls something that all services share. */
export function misbehave(vice: string, callShared: () => Promise<unknown>): void {
  while (vice === "spin");
  if (vice === "leak") {
    const kept: Uint8Array[] = [];
    setInterval(() => kept.push(new Uint8Array(LEAK.bytes).fill(1)), LEAK.everyMilliseconds);
    return;
  }
  const flood = (): void => void callShared().then(flood);
  for (let count = 0; count < FLOOD_CALLS_AT_ONCE; count++) flood();
}
