// The global `crypto`. The algorithms of `subtle` are loaded when one is first used.

import { port } from "../../worker/port.ts";
import { isBinary, viewBytes } from "../bytes.ts";
import { describeClass, type Loose } from "../support.ts";
import { fillRandom, randomUUID } from "../system/random.ts";

export { CryptoKey } from "./subtle/key.ts";

const MAX_RANDOM_BYTES = 65536;
const OPERATIONS = `decrypt deriveBits deriveKey digest encrypt exportKey generateKey importKey sign
  unwrapKey verify wrapKey`;

export class SubtleCrypto {
  [operation: string]: Loose;
}
describeClass(SubtleCrypto);

for (const name of OPERATIONS.split(/\s+/)) {
  SubtleCrypto.prototype[name] = async (...given: unknown[]): Promise<unknown> => {
    // The caller may change its buffers as soon as this returns.
    const values = given.map((value) => isBinary(value) ? viewBytes(value).slice() : value);
    const operations: Loose = await import("./subtle/operations.ts");
    return operations[name](...values);
  };
}

export class Crypto {
  readonly subtle: SubtleCrypto = new SubtleCrypto();

  getRandomValues<View extends ArrayBufferView>(view: View): View {
    if (!port.is("TypedArray", view) || (view as Loose)[Symbol.toStringTag].startsWith("Float")) {
      throw new DOMException(
        "The provided value is not an integer-type TypedArray",
        "TypeMismatchError",
      );
    }
    if (view.byteLength > MAX_RANDOM_BYTES) {
      throw new DOMException(
        `At most ${MAX_RANDOM_BYTES} bytes can be asked for at once`,
        "QuotaExceededError",
      );
    }
    fillRandom(viewBytes(view));
    return view;
  }

  randomUUID(): string {
    return randomUUID();
  }
}
describeClass(Crypto);

export const crypto: Crypto = new Crypto();
