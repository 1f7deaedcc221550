/** A fault in the program being built. Each line of the message is `file:line:column: cause`. */
export class BuildError extends Error {
  override name = "BuildError";
}
