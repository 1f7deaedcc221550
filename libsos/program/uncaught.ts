// Words the report of an error that nothing caught.

/** For globals that a module lacks, what it has in their place. */
const SUBSTITUTES: Record<string, string> = {
  require: "use a static import",
  module: "use export",
  exports: "use export",
  __dirname: "use import.meta.dirname",
  __filename: "use import.meta.filename",
  window: "use globalThis",
  Worker: "start another process with node:child_process or Deno.Command",
  WebAssembly: "it could not be metered, so use a package written in JavaScript",
  Atomics: "a program has one thread",
  BroadcastChannel: "use MessageChannel",
  FileReader: "use the methods of Blob",
  localStorage: "use a file",
  sessionStorage: "use a Map",
  caches: "use a file",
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
