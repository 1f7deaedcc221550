// The global object, under its other names.

export const self: typeof globalThis = globalThis;
export const global: typeof globalThis = globalThis;
