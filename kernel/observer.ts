// The published path of the `Observer` interface.

export * from "./debug/observer.ts";
