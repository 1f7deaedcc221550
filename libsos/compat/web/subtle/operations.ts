// The methods of `crypto.subtle`: the checks of the Web Cryptography API, around each algorithm.

import { type Bytes, decodeText, encodeText, viewBytes } from "../../bytes.ts";
import type { Loose } from "../../support.ts";
import {
  type Algorithm,
  CryptoKey,
  failure,
  type Material,
  materialOf,
  type Parameters,
} from "./key.ts";
import { hashOf, SECRET_ALGORITHMS } from "./secret.ts";

type Operation = Exclude<keyof Algorithm, "usages">;
type Chosen<Name extends Operation> = [Algorithm & Required<Pick<Algorithm, Name>>, Parameters];

const asArrayBuffer = (bytes: Uint8Array): ArrayBuffer => new Uint8Array(bytes).buffer;

async function choose<Name extends Operation>(
  identifier: Loose,
  operation: Name,
): Promise<Chosen<Name>> {
  const parameters = typeof identifier === "string" ? { name: identifier } : identifier;
  const wanted = `${parameters.name}`.toUpperCase();
  const table = /^EC|25519/.test(wanted)
    ? (await import("./curves.ts")).CURVE_ALGORITHMS
    : SECRET_ALGORITHMS;
  const name = Object.keys(table).find((name) => name.toUpperCase() === wanted);
  if (name === undefined || table[name]![operation] === undefined) {
    throw failure(
      "NotSupportedError",
      `SOS has no ${parameters.name} that can ${operation}: docs/apis.md lists what it has`,
    );
  }
  return [table[name] as Chosen<Name>[0], { ...parameters, name }];
}

/** A library's complaint becomes a DOMException with this name. */
function failingAs<Result>(name: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof DOMException ? error : failure(name, (error as Error).message);
  }
}

function usable(key: CryptoKey, { name }: Parameters, usage: string): Material {
  const material = materialOf(key);
  if (material.algorithm.name !== name) {
    throw failure("InvalidAccessError", `the key is not one for ${name}`);
  }
  if (!key.usages.includes(usage)) {
    throw failure("InvalidAccessError", `the key's usages lack "${usage}"`);
  }
  return material;
}

/** Each key gets those of the usages that fit its type. */
function keysOf(
  algorithm: Algorithm,
  materials: Material[],
  extractable: boolean,
  usages: string[],
): CryptoKey[] {
  const keys = materials.map((material) => {
    const fitting = [...new Set(usages)].filter((usage) =>
      algorithm.usages[material.type]!.includes(usage)
    );
    const isPublicHalf = materials.length > 1 && material.type === "public";
    return new CryptoKey(material, extractable || isPublicHalf, fitting);
  });
  const isUnused = usages.some((usage) => !keys.some((key) => key.usages.includes(usage)));
  if (isUnused || keys.some((key) => key.type !== "public" && key.usages.length === 0)) {
    throw failure("SyntaxError", "Invalid key usage");
  }
  return keys;
}

export function digest(identifier: unknown, data: Bytes): ArrayBuffer {
  return asArrayBuffer(hashOf(identifier)(viewBytes(data)));
}

export async function generateKey(
  identifier: unknown,
  extractable: boolean,
  usages: string[],
): Promise<object> {
  const [algorithm, parameters] = await choose(identifier, "generate");
  const [first, privateKey] = keysOf(
    algorithm,
    algorithm.generate(parameters),
    extractable,
    usages,
  );
  return privateKey ? { publicKey: first, privateKey } : first!;
}

export async function importKey(
  format: string,
  data: unknown,
  identifier: unknown,
  extractable: boolean,
  usages: string[],
): Promise<CryptoKey> {
  const [algorithm, parameters] = await choose(identifier, "import");
  const material = failingAs("DataError", () => algorithm.import(parameters, format, data));
  return keysOf(algorithm, [material], extractable, usages)[0]!;
}

export async function exportKey(format: string, key: CryptoKey): Promise<object> {
  if (!["raw", "jwk", "spki", "pkcs8"].includes(format)) {
    throw new TypeError(`"${format}" is not a format of keys`);
  }
  const [algorithm] = await choose(materialOf(key).algorithm, "export");
  if (!key.extractable) throw failure("InvalidAccessError", "Key is not extractable");
  const exported = algorithm.export(materialOf(key), format);
  return exported instanceof Uint8Array
    ? asArrayBuffer(exported)
    : { ...exported, key_ops: [...key.usages], ext: true };
}

/** The operations that turn bytes into bytes. */
function transforming(operation: "sign" | "encrypt" | "decrypt", usage: string = operation) {
  return async (identifier: unknown, key: CryptoKey, data: Bytes): Promise<ArrayBuffer> => {
    const [algorithm, parameters] = await choose(identifier, operation);
    const [material, bytes] = [usable(key, parameters, usage), viewBytes(data)];
    return asArrayBuffer(
      failingAs("OperationError", () => algorithm[operation](parameters, material, bytes)),
    );
  };
}

export const sign = transforming("sign");
export const encrypt = transforming("encrypt");
export const decrypt = transforming("decrypt");

export async function verify(
  identifier: unknown,
  key: CryptoKey,
  signature: Bytes,
  data: Bytes,
): Promise<boolean> {
  const [algorithm, parameters] = await choose(identifier, "verify");
  return algorithm.verify(
    parameters,
    usable(key, parameters, "verify"),
    viewBytes(signature),
    viewBytes(data),
  );
}

async function derive(
  identifier: unknown,
  key: CryptoKey,
  bits: number | undefined,
  usage: string,
): Promise<ArrayBuffer> {
  const [algorithm, parameters] = await choose(identifier, "derive");
  const material = usable(key, parameters, usage);
  const bytes = bits === undefined ? undefined : bits / 8;
  return asArrayBuffer(
    failingAs("OperationError", () => algorithm.derive(parameters, material, bytes)),
  );
}

export function deriveBits(
  identifier: unknown,
  key: CryptoKey,
  bits?: number | null,
): Promise<ArrayBuffer> {
  return derive(identifier, key, bits ?? undefined, "deriveBits");
}

export async function deriveKey(
  identifier: unknown,
  key: CryptoKey,
  derivedFor: unknown,
  extractable: boolean,
  usages: string[],
): Promise<CryptoKey> {
  const [algorithm, parameters] = await choose(derivedFor, "import");
  const bytes = await derive(identifier, key, algorithm.keyLength?.(parameters), "deriveKey");
  return importKey("raw", bytes, derivedFor, extractable, usages);
}

export async function wrapKey(
  format: string,
  key: CryptoKey,
  wrapper: CryptoKey,
  identifier: unknown,
): Promise<ArrayBuffer> {
  const exported = await exportKey(format, key);
  const bytes = format === "jwk" ? encodeText(JSON.stringify(exported)) : viewBytes(exported);
  return transforming("encrypt", "wrapKey")(identifier, wrapper, bytes);
}

export async function unwrapKey(
  format: string,
  wrapped: Bytes,
  wrapper: CryptoKey,
  identifier: unknown,
  ...key: [identifier: unknown, extractable: boolean, usages: string[]]
): Promise<CryptoKey> {
  const bytes = viewBytes(await transforming("decrypt", "unwrapKey")(identifier, wrapper, wrapped));
  return importKey(format, format === "jwk" ? JSON.parse(decodeText(bytes)) : bytes, ...key);
}
