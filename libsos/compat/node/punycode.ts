// node:punycode, from a library that is Node's own code.

export { default } from "unenv/node/punycode";
