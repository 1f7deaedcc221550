// The global object, under its other names.

export const self: typeof globalThis = globalThis;
