// Words the report of an error that nothing caught.

/** For globals of other runtimes, what a program has in their place. */
const SUBSTITUTES: Record<string, string> = {
  Deno: 'files, arguments and processes are imported from "libsos"',
  process: 'args, env and exit are imported from "libsos"',
  require: "use a static import",
  module: "use export",
  Buffer: "use Uint8Array, TextEncoder and TextDecoder",
  fetch: "a program has no network",
  Worker: 'another process is started with spawn from "libsos"',
  prompt: 'standard input is read with lines from "libsos"',
  crypto: "random bytes can be read from /dev/urandom",
  setImmediate: "use setTimeout",
  __dirname: "use import.meta.dirname",
  __filename: "use import.meta.filename",
};

/** A `Failure`'s two fields, which say again what its first line has said. */
const FAILURE_FIELDS = / \{\s+code: \d+,\s+detail: .*\s+\}$/;

const REQUIRE_CALL = /^Uncaught TypeError: .*globalThis\.require\)? is not a function/;

export function explainUncaught(report: string): string {
  // The linker turns `require` into a property of the global object.
  report = report.replace(REQUIRE_CALL, "Uncaught ReferenceError: require is not defined");
  const missing = /^Uncaught ReferenceError: (\w+) is not defined/.exec(report)?.[1];
  if (missing !== undefined && Object.hasOwn(SUBSTITUTES, missing)) {
    return `${report}\nSOS has no ${missing}: ${SUBSTITUTES[missing]}`;
  }
  return /^Uncaught E[A-Z\d]+: /.test(report) ? report.replace(FAILURE_FIELDS, "") : report;
}
