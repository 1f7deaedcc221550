// Reads the sizes of the language's objects through getters that a program cannot have replaced.

const { apply } = Reflect;

export const TypedArray = Object.getPrototypeOf(Uint8Array) as typeof Uint8Array;

export function getter(prototype: object, name: string): (of: unknown) => number {
  const get = Object.getOwnPropertyDescriptor(prototype, name)!.get!;
  return (of) => apply(get, of, []);
}

export const viewBytes = getter(TypedArray.prototype, "byteLength");
export const viewLength = getter(TypedArray.prototype, "length");
export const bufferBytes = getter(ArrayBuffer.prototype, "byteLength");
