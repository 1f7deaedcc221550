// Answers a DNS query (RFC 1035, section 4), which is how a C library asks for a host's address.

import { type Address, bytesOf, isIpv4 } from "../../../libsos/network/address.ts";

export const DNS_PORT = 53;

const HEADER_BYTES = 12;
/** The question's type and class follow its name. */
const QUESTION_TAIL_BYTES = 4;
const MAX_LABEL_BYTES = 63;
const MAX_NAME_BYTES = 255;
const RecordType = { a: 1, aaaa: 28 } as const;
const Flag = {
  response: 0x8000,
  opcode: 0x7800,
  authoritative: 0x400,
  recursionDesired: 0x100,
  recursionAvailable: 0x80,
} as const;
const NO_SUCH_NAME = 3;
const INTERNET_CLASS = 1;
/** Stands for the name in the question. */
const NAME_POINTER = 0xc000 | HEADER_BYTES;
const SECONDS_TO_LIVE = 60;

function words(...values: number[]): number[] {
  return values.flatMap((value) => [value >> 8, value & 0xff]);
}

/** Undefined unless `query` is a plain query with one question. */
export function answerQuery(
  query: Uint8Array,
  resolve: (name: string) => Address[],
): Uint8Array | undefined {
  const wordAt = (at: number): number => query[at]! << 8 | query[at + 1]!;
  const [id, flags, questions] = [wordAt(0), wordAt(2), wordAt(4)];
  if (flags & (Flag.response | Flag.opcode) || questions !== 1) return undefined;
  const labels: string[] = [];
  let at = HEADER_BYTES;
  for (let length; (length = query[at++]);) {
    if (length > MAX_LABEL_BYTES || at + length >= HEADER_BYTES + MAX_NAME_BYTES) return undefined;
    labels.push(String.fromCharCode(...query.subarray(at, at += length)));
  }
  if (at + QUESTION_TAIL_BYTES > query.length) return undefined;

  const type = wordAt(at);
  const addresses = resolve(labels.join("."));
  const answers = addresses
    .filter((address) => type === (isIpv4(address) ? RecordType.a : RecordType.aaaa))
    .map((address) => bytesOf(address).slice(isIpv4(address) ? -4 : 0));
  const answerFlags = Flag.response | Flag.authoritative | Flag.recursionAvailable |
    flags & Flag.recursionDesired | (addresses.length === 0 ? NO_SUCH_NAME : 0);
  return Uint8Array.of(
    ...words(id, answerFlags, 1, answers.length, 0, 0),
    ...query.subarray(HEADER_BYTES, at + QUESTION_TAIL_BYTES),
    ...answers.flatMap((data) => [
      ...words(NAME_POINTER, type, INTERNET_CLASS, 0, SECONDS_TO_LIVE, data.length),
      ...data,
    ]),
  );
}
