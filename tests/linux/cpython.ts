// Runs modules of CPython's own test suite on SOS and under QEMU, and counts the passes of each.
//
//   deno task cpython                    the usual slice
//   deno task cpython test_os test_mmap  these modules, and the traceback of each difference
//
// QEMU's results are kept in the cache folder, since they do not change with SOS.

import { parseArgs } from "node:util";
import { Cache, hash } from "../../host/build/cache.ts";
import { scratch } from "../c/support.ts";
import { onQemu, onSos, outcomeOf, ROOT } from "./support.ts";

const LANGUAGE = `array base64 binascii bisect bool bz2 cmath codecs collections complex csv dict
  exceptions float fractions gc generators hashlib heapq int json list long lzma math pickle re sort
  string struct zlib`;
const SYSTEM = `dbm_dumb epoll fcntl file filecmp fileio fork1 getpass glob grp gzip io ioctl mmap
  openpty os pathlib pipes poll popen posix posixpath pty pwd queue resource sched select selectors
  shutil signal stat subprocess tarfile tempfile thread threading threading_local
  threadsignals time unicode_file wait3 wait4 zipimport`;
const SLICE = `${LANGUAGE} ${SYSTEM}`.split(/\s+/).map((name) => `test_${name}`);

/** For each test, "pass" or why it did not. A test that never ran is absent. */
type Results = Record<string, string>;

const RUNNER = `${import.meta.dirname}/cpython_runner.py`;

const { values: options, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    timeout: { type: "string", default: "600" },
    match: { type: "string", default: "" },
    option: { type: "string", multiple: true, default: [] },
  },
});

async function resultsOf(module: string, host: typeof onQemu): Promise<Results> {
  await using share = await scratch();
  await Deno.copyFile(RUNNER, `${share.path}/runner.py`);
  const command = host(share.path, ["/usr/bin/python3", "runner.py", module, options.match]);
  const { status, stderr } = await outcomeOf(command, Number(options.timeout));
  const lines = await Deno.readTextFile(`${share.path}/results`).catch(() => "");
  const results: Results = Object.fromEntries(
    lines.split("\n").slice(0, -1).map((line) => JSON.parse(line)),
  );
  if (status !== 0) results[`${module} as a whole`] = `status ${status}\n${stderr.slice(-2000)}`;
  return results;
}

async function referenceOf(module: string): Promise<Results> {
  const python = Deno.statSync(`${ROOT}/usr/bin/python3`);
  const key = await hash(
    JSON.stringify([module, options.match, python.mtime, Deno.readTextFileSync(RUNNER)]),
  );
  const cache = new Cache();
  const results = await cache.get<Results>(key) ?? await resultsOf(module, onQemu);
  await cache.put(key, results);
  return results;
}

function row(name: string, ...cells: (string | number)[]): void {
  console.log(name.padEnd(24) + cells.map((cell) => String(cell).padStart(12)).join(""));
}

const passes = (results: Results): string[] =>
  Object.keys(results).filter((test) => results[test] === "pass");

const totals = { sos: 0, qemu: 0, missed: 0 };
row("passes", "SOS", "QEMU", "QEMU alone");
for (const module of positionals.length > 0 ? positionals : SLICE) {
  const qemu = await referenceOf(module);
  const sos = await resultsOf(module, (share, command) => onSos(share, command, options.option));
  const missed = passes(qemu).filter((test) => sos[test] !== "pass");
  row(module, passes(sos).length, passes(qemu).length, missed.length);
  for (const test of [...missed, `${module} as a whole`].filter((test) => test in sos)) {
    const why = sos[test]!.trimEnd();
    console.log(
      `  ${test}: ${
        positionals.length > 0 ? why.replaceAll("\n", "\n    ") : why.split("\n").at(-1)
      }`,
    );
  }
  totals.sos += passes(sos).length;
  totals.qemu += passes(qemu).length;
  totals.missed += missed.length;
}
row("all", totals.sos, totals.qemu, totals.missed);
