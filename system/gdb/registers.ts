// The registers as GDB sees them: their description, and their bytes in its order.

import type { RegisterFile } from "../../hw/cpu/registers.ts";
import { restoreRegisters, saveRegisters } from "../../kernel/objects/register_image.ts";
import { RegisterImage } from "../../libsos/abi/buffer.ts";

interface Register {
  feature: string;
  name: string;
  type: string;
  /** In a `RegisterImage`. */
  offset: number;
  bytes: number;
}

function named(
  feature: string,
  name: string,
  type: string,
  offset: number,
  bytes: number,
): Register {
  return { feature, name, type, offset, bytes };
}

function series(count: number, make: (index: number) => Register): Register[] {
  return Array.from({ length: count }, (_, index) => make(index));
}

/** GDB's number for a register is its place here. */
const REGISTERS: Register[] = [
  ...series(31, (n) => named("core", `x${n}`, "int", RegisterImage.x + 8 * n, 8)),
  named("core", "sp", "data_ptr", RegisterImage.sp, 8),
  named("core", "pc", "code_ptr", RegisterImage.pc, 8),
  named("core", "cpsr", "pstate", RegisterImage.pstate, 4),
  ...series(32, (n) => named("fpu", `v${n}`, "aarch64v", RegisterImage.vectors + 16 * n, 16)),
  named("fpu", "fpsr", "int", RegisterImage.fpsr, 4),
  named("fpu", "fpcr", "int", RegisterImage.fpcr, 4),
  named("tls", "tpidr", "data_ptr", RegisterImage.tpidr, 8),
];

/** The lanes of a vector register, by their letter: their bits, and their floating-point type. */
const LANES: [letter: string, bits: number, float?: string][] = [
  ["d", 64, "ieee_double"],
  ["s", 32, "ieee_single"],
  ["h", 16, "ieee_half"],
  ["b", 8],
  ["q", 128],
];

function union(id: string, fields: [name: string, type: string][]): string {
  const inner = fields.map(([name, type]) => `<field name="${name}" type="${type}"/>`);
  return `<union id="${id}">${inner.join("")}</union>`;
}

/** So that `$v0.s.f` and `$v0.b.u` mean what they do on a real machine. */
function vectorTypes(): string {
  const views = LANES.map(([letter, bits, float]) => {
    const kinds = Object.entries({ ...float && { f: float }, u: `uint${bits}`, s: `int${bits}` });
    const vectors = kinds.map(([kind, type]) =>
      `<vector id="${letter}${kind}" type="${type}" count="${128 / bits}"/>`
    );
    return vectors.join("") + union(`v${letter}`, kinds.map(([kind]) => [kind, letter + kind]));
  });
  return views.join("") + union("aarch64v", LANES.map(([letter]) => [letter, `v${letter}`]));
}

function flagTypes(): string {
  const flags = [..."VCZN"].map((name, n) =>
    `<field name="${name}" start="${28 + n}" end="${28 + n}"/>`
  );
  return `<flags id="pstate" size="4">${flags.join("")}</flags>`;
}

export function targetDescription(): string {
  const features = Object.entries({ core: flagTypes(), fpu: vectorTypes(), tls: "" }).map((
    [feature, types],
  ) => {
    const registers = REGISTERS.filter((register) => register.feature === feature)
      .map(({ name, bytes, type }) =>
        `<reg name="${name}" bitsize="${8 * bytes}" type="${type}"/>`
      );
    return `<feature name="org.gnu.gdb.aarch64.${feature}">${types}${registers.join("")}</feature>`;
  });
  const machine = "<architecture>aarch64</architecture><osabi>GNU/Linux</osabi>";
  return `<?xml version="1.0"?><target version="1.0">${machine}${features.join("")}</target>`;
}

function chosen(number: number | undefined): Register[] {
  if (number === undefined) return REGISTERS;
  if (!REGISTERS[number]) throw new Error(`there is no register ${number}`);
  return [REGISTERS[number]];
}

function imageOf(file: RegisterFile): Uint8Array {
  return saveRegisters(file, new Uint8Array(RegisterImage.size));
}

/** One register, or all of them. */
export function readRegisters(file: RegisterFile, number?: number): Uint8Array {
  const image = imageOf(file);
  return Uint8Array.from(
    chosen(number).flatMap(({ offset, bytes }) => [...image.subarray(offset, offset + bytes)]),
  );
}

export function writeRegisters(file: RegisterFile, data: Uint8Array, number?: number): void {
  const image = imageOf(file);
  let at = 0;
  for (const { offset, bytes } of chosen(number)) image.set(data.subarray(at, at += bytes), offset);
  if (at !== data.length) throw new Error(`expected ${at} bytes`);
  restoreRegisters(file, image);
}
