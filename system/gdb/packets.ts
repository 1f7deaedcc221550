// The framing of GDB's remote serial protocol: `$DATA#CHECKSUM`, acknowledgements, and the byte
// that interrupts. Text here has one character for each byte.

import { Buffer } from "node:buffer";

/** The most data in a packet, either way. */
export const PACKET_SIZE = 0x10000;
const INTERRUPT = "\x03";
const ESCAPE_BIT = 0x20;

export type Input =
  | { kind: "packet"; data: string }
  /** `damaged` is a packet with a wrong checksum; `again` asks for the last reply once more. */
  | { kind: "interrupt" | "damaged" | "again" }
  /** Whatever sent this is no debugger: a web page, say, that posts to the port. */
  | { kind: "foreign" };

export function hex(value: number, digits: number = 1): string {
  return value.toString(16).padStart(digits, "0");
}

/** Text is taken as UTF-8. */
export function toHex(data: string | Uint8Array): string {
  return Buffer.from(data).toString("hex");
}

export function fromHex(digits: string): Uint8Array {
  if (digits.length % 2 !== 0 || /[^\da-f]/i.test(digits)) throw new Error("not hexadecimal");
  return Buffer.from(digits, "hex");
}

/** Bytes as the data of a reply. */
export function escape(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("latin1").replace(
    /[#$}*]/g,
    (special) => `}${String.fromCharCode(special.charCodeAt(0) ^ ESCAPE_BIT)}`,
  );
}

function checksum(data: string): string {
  let sum = 0;
  for (let index = 0; index < data.length; index++) sum += data.charCodeAt(index);
  return hex(sum & 0xff, 2);
}

export function frame(data: string): string {
  return `$${data}#${checksum(data)}`;
}

/** Finds the inputs in a stream that is cut anywhere. */
export class PacketReader {
  #rest = "";

  *push(bytes: Uint8Array): Generator<Input> {
    this.#rest += Buffer.from(bytes).toString("latin1");
    while (this.#rest !== "") {
      const text = this.#rest;
      if (text[0] !== "$") {
        this.#rest = text.slice(1);
        if (text[0] === "+") continue;
        yield { kind: text[0] === INTERRUPT ? "interrupt" : text[0] === "-" ? "again" : "foreign" };
        continue;
      }
      const end = text.indexOf("#");
      if (end < 0 && text.length > 2 * PACKET_SIZE) yield { kind: "foreign" };
      if (end < 0 || text.length < end + 3) return;
      this.#rest = text.slice(end + 3);
      const data = text.slice(1, end);
      const intact = text.slice(end + 1, end + 3).toLowerCase() === checksum(data);
      yield intact ? { kind: "packet", data } : { kind: "damaged" };
    }
  }
}
