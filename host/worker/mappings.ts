// The library that decodes and encodes source maps. It is named with its version, because the import
// map of a folder from an earlier `sos new` lacks it: see host/build/own_packages.ts.

export { decode, encode } from "npm:@jridgewell/sourcemap-codec@1.6.0";
