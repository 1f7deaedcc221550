// Runs cases on `qemu-aarch64 -cpu cortex-a53`, through the program in guest.c.

import { fileURLToPath } from "node:url";
import {
  type Case,
  type Ending,
  initialData,
  MAX_INSTRUCTIONS,
  type Outcome,
  State,
  STATE_SIZE,
} from "./case.ts";
import { LIMIT_SECONDS } from "../support/time_limit.ts";

const COMPILER = "aarch64-linux-gnu-gcc";
const QEMU = "qemu-aarch64";
export const TOOLS: string[] = [COMPILER, QEMU];

const CODE_SIZE = 4 * (MAX_INSTRUCTIONS + 1);
const ENDING_OF_SIGNAL: Record<number, Ending> = {
  4: "undefined",
  5: "breakpoint",
  7: "misaligned",
  11: "abort",
};
/** Far from any value that operands are likely to add up to, so that no case touches the guest. */
const GUEST_ADDRESS = "0x1d3b790000";
/** Ends a batch in which a case loops on QEMU alone. */
const TIMEOUT_MILLISECONDS = 120_000;

export class Qemu implements Disposable {
  readonly #folder = Deno.makeTempDirSync({ prefix: "sos-differential-" });
  readonly #guest = `${this.#folder}/guest`;

  constructor() {
    const source = fileURLToPath(new URL("guest.c", import.meta.url));
    const flags = ["-O2", "-static", "-nostdlib", "-ffreestanding", "-fno-stack-protector"];
    const args = [...flags, `-Wl,-Ttext-segment=${GUEST_ADDRESS}`, "-o", this.#guest, source];
    const { success, stderr } = new Deno.Command("timeout", {
      args: [`${LIMIT_SECONDS}`, COMPILER, ...args],
    }).outputSync();
    if (!success) throw new Error(`guest.c does not compile:\n${new TextDecoder().decode(stderr)}`);
  }

  async run(cases: readonly Case[]): Promise<Outcome[]> {
    const child = new Deno.Command(QEMU, {
      args: ["-cpu", "cortex-a53", this.#guest],
      stdin: "piped",
      stdout: "piped",
      stderr: "piped",
      signal: AbortSignal.timeout(TIMEOUT_MILLISECONDS),
    }).spawn();
    // If QEMU dies the pipe breaks; the count of outcomes below says more than that error would.
    const fed = ReadableStream.from([initialData(), encode(cases)]).pipeTo(child.stdin)
      .catch(() => {});
    const [{ stdout, stderr }] = await Promise.all([child.output(), fed]);
    const outcomes = decode(stdout);
    const unfinished = cases[outcomes.length];
    if (unfinished) {
      const words = unfinished.words.map((word) => word.toString(16)).join(" ");
      throw new Error(`QEMU stopped in the case ${words}\n${new TextDecoder().decode(stderr)}`);
    }
    return outcomes;
  }

  [Symbol.dispose](): void {
    Deno.removeSync(this.#folder, { recursive: true });
  }
}

function encode(cases: readonly Case[]): Uint8Array {
  const size = CODE_SIZE + STATE_SIZE;
  const bytes = new Uint8Array(cases.length * size);
  const words = new Uint32Array(bytes.buffer);
  cases.forEach((item, index) => {
    words.set(item.words, index * size / 4);
    bytes.set(item.state.bytes, index * size + CODE_SIZE);
  });
  return bytes;
}

function decode(bytes: Uint8Array): Outcome[] {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const outcomes: Outcome[] = [];
  for (let at = 0; at < bytes.length;) {
    const state = new State(bytes.subarray(at, at += STATE_SIZE));
    const ending = ENDING_OF_SIGNAL[view.getUint32(at, true)]!;
    const storeCount = view.getUint32(at + 4, true);
    const faultAddress = view.getBigUint64(at + 8, true);
    const stores = new Map<number, bigint>();
    at += 16;
    for (let index = 0; index < storeCount; index++, at += 16) {
      stores.set(view.getUint32(at, true), view.getBigUint64(at + 8, true));
    }
    outcomes.push({ ending, faultAddress, state, stores });
  }
  return outcomes;
}
