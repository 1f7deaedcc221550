// node:util/types

import { port } from "../../../worker/port.ts";

const ENGINE_KINDS = `AnyArrayBuffer ArgumentsObject ArrayBuffer ArrayBufferView AsyncFunction
  BigIntObject BooleanObject BoxedPrimitive DataView Date GeneratorFunction GeneratorObject Map
  MapIterator ModuleNamespaceObject NativeError NumberObject Promise Proxy RegExp Set SetIterator
  SharedArrayBuffer StringObject SymbolObject TypedArray WeakMap WeakSet`;
const ELEMENTS = `BigInt64 BigUint64 Float16 Float32 Float64 Int8 Int16 Int32 Uint8 Uint8Clamped
  Uint16 Uint32`;

const typedArrayName = (value: unknown): unknown =>
  Reflect.get(Object.getPrototypeOf(Uint8Array.prototype), Symbol.toStringTag, value);
const tagOf = (value: unknown): unknown => Object(value)[Symbol.toStringTag];

const types: Record<string, (value: unknown) => boolean> = {
  isExternal: () => false,
  isKeyObject: (value) => tagOf(value) === "KeyObject",
  isCryptoKey: (value) => tagOf(value) === "CryptoKey",
};
for (const kind of ENGINE_KINDS.split(/\s+/)) types[`is${kind}`] = (value) => port.is(kind, value);
for (const element of ELEMENTS.split(/\s+/)) {
  types[`is${element}Array`] = (value) => typedArrayName(value) === `${element}Array`;
}

export default types;
