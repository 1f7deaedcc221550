// Finds how two outcomes of a case differ, and describes the case.

import { findRow } from "../../hw/cpu/decoder.ts";
import { type Case, FPCR, FPSR, NZCV, type Outcome, PAGE_SIZE, type State } from "./case.ts";
import { level } from "./exclusions.ts";
import { registersNamedBy } from "./operands.ts";

const GENERAL_NAMES = [...Array.from({ length: 31 }, (_, n) => `x${n}`), "sp", "pc", "tpidr_el0"];
const STATUS_NAMES = { nzcv: NZCV, fpcr: FPCR, fpsr: FPSR };

function hex(value: number | bigint | undefined): string {
  return value?.toString(16) ?? "unchanged";
}

function vectorText(state: State, n: number): string {
  const view = new DataView(state.vectors.buffer, state.vectors.byteOffset + 16 * n, 16);
  return [12, 8, 4, 0].map((at) => hex(view.getUint32(at, true)).padStart(8, "0")).join("_");
}

function sameBytes(a: Uint8Array, b: Uint8Array): boolean {
  for (let index = 0; index < a.length; index++) if (a[index] !== b[index]) return false;
  return true;
}

export function differences(expected: Outcome, actual: Outcome): string[] {
  level(expected, actual);
  const found: string[] = [];
  const check = (name: string, theirs: string, ours: string) => {
    if (theirs !== ours) found.push(`${name}: QEMU has ${theirs}, SOS has ${ours}`);
  };
  check("ending", expected.ending, actual.ending);
  if (!sameBytes(expected.state.bytes, actual.state.bytes)) {
    const [theirs, ours] = [expected.state, actual.state];
    GENERAL_NAMES.forEach((name, n) => check(name, hex(theirs.x[n]), hex(ours.x[n])));
    for (const [name, index] of Object.entries(STATUS_NAMES)) {
      check(name, hex(theirs.status[index]), hex(ours.status[index]));
    }
    for (let n = 0; n < 32; n++) check(`v${n}`, vectorText(theirs, n), vectorText(ours, n));
  }
  for (const offset of new Set([...expected.stores.keys(), ...actual.stores.keys()])) {
    check(`data+${hex(offset)}`, hex(expected.stores.get(offset)), hex(actual.stores.get(offset)));
  }
  if (expected.ending === "abort" && actual.faultAddress < 2n ** 47n) {
    const page = ({ faultAddress }: Outcome) => hex(faultAddress / BigInt(PAGE_SIZE));
    check("faulting page", page(expected), page(actual));
  }
  return found;
}

/** The instructions, and what the registers that they may name held at the start. */
export function describe({ words, state }: Case): string[] {
  const named = [...new Set(words.flatMap(registersNamedBy))].sort((a, b) => a - b);
  return [
    ...words.map((word) => `${hex(word).padStart(8, "0")}  ${findRow(word)?.name ?? "(no row)"}`),
    Object.entries(STATUS_NAMES).map(([name, at]) => `${name}=${hex(state.status[at])}`).join(" "),
    ...named.map((n) => `v${n}=${vectorText(state, n)}  ${GENERAL_NAMES[n]}=${hex(state.x[n])}`),
  ];
}
