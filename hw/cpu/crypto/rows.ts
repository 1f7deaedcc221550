/** The cryptographic extension: its rows of the decode table. */

import { type Row, row, type V128 } from "../code/mod.ts";
import { group } from "../simd/encoding.ts";
import { decryptRound, encryptRound, mixColumns, unmixColumns } from "./aes.ts";
import { multiplyDoublewords } from "./polynomial.ts";
import * as sha from "./sha.ts";

const twoRegister = group("010 hash 111000101000 0 opcode:3 10 n:5 d:5");
const threeRegister = group("01011110000 m:5 0 opcode:3 00 n:5 d:5");

function two(name: string, hash: number, opcode: number, step: (d: V128, n: V128) => V128): Row {
  return twoRegister(name, { hash, opcode }, (e, { n, d }) => {
    e.setVector(d, step(e.vector(d), e.vector(n)));
  });
}

function three(name: string, opcode: number, step: (d: V128, n: V128, m: V128) => V128): Row {
  return threeRegister(name, { opcode }, (e, { m, n, d }) => {
    e.setVector(d, step(e.vector(d), e.vector(n), e.vector(m)));
  });
}

export const cryptoRows: Row[] = [
  two("aese", 0, 0b100, encryptRound),
  two("aesd", 0, 0b101, decryptRound),
  two("aesmc", 0, 0b110, (_d, n) => mixColumns(n)),
  two("aesimc", 0, 0b111, (_d, n) => unmixColumns(n)),
  two("sha1h", 1, 0b000, (_d, n) => sha.sha1FixedRotate(n)),
  two("sha1su1", 1, 0b001, sha.sha1Schedule1),
  two("sha256su0", 1, 0b010, sha.sha256Schedule0),
  three("sha1c", 0b000, (d, n, m) => sha.sha1Rounds(sha.choose, d, n, m)),
  three("sha1p", 0b001, (d, n, m) => sha.sha1Rounds(sha.parity, d, n, m)),
  three("sha1m", 0b010, (d, n, m) => sha.sha1Rounds(sha.majority, d, n, m)),
  three("sha1su0", 0b011, sha.sha1Schedule0),
  three("sha256h", 0b100, (d, n, m) => sha.sha256Rounds(d, n, m)[0]),
  three("sha256h2", 0b101, (d, n, m) => sha.sha256Rounds(n, d, m)[1]),
  three("sha256su1", 0b110, sha.sha256Schedule1),
  row("pmull doublewords", "0 Q 001110111 m:5 111000 n:5 d:5", (e, { Q, m, n, d }) => {
    e.setVector(d, multiplyDoublewords(e.vector(n), e.vector(m), Q));
  }),
];
