// File names are bytes to programs and strings inside the server. They are read as UTF-8, and a byte
// that is not part of any character becomes a lone surrogate, so that every name survives the trip.

const ESCAPE = 0xdc00;
/** Up to here a loop beats a call to the decoder. */
const SHORT = 256;

const strict = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });
const encoder = new TextEncoder();

function decodeStrictly(bytes: Uint8Array): string | undefined {
  try {
    return strict.decode(bytes);
  } catch {
    return undefined;
  }
}

export function decodeName(bytes: Uint8Array): string {
  if (bytes.length <= SHORT) {
    let bits = 0;
    for (let at = 0; at < bytes.length; at++) bits |= bytes[at]!;
    if (bits < 0x80) return String.fromCharCode.apply(null, bytes as unknown as number[]);
  }
  const whole = decodeStrictly(bytes.slice());
  if (whole !== undefined) return whole;
  let name = "";
  for (let at = 0; at < bytes.length;) {
    const lead = bytes[at]!;
    const length = lead < 0x80 ? 1 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : 4;
    const character = decodeStrictly(bytes.slice(at, at + length));
    name += character ?? String.fromCharCode(ESCAPE + lead);
    at += character === undefined ? 1 : length;
  }
  return name;
}

export function encodeName(name: string): Uint8Array {
  if (name.isWellFormed()) return encoder.encode(name);
  return Uint8Array.from(
    [...name].flatMap((character) =>
      character.isWellFormed() ? [...encoder.encode(character)] : character.charCodeAt(0) - ESCAPE
    ),
  );
}
