// The type of a library that comes without types.

// deno-lint-ignore no-explicit-any
declare const library: any;
export default library;
