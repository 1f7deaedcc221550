// A share whose inode numbers pass 2^53, as those of an overlayfs with `xino` do.

import assert from "node:assert/strict";
import { scratch } from "../c/support.ts";
import { needs } from "../support/tools.ts";
import { ARM64_ROOT, isRoot, outputOf } from "./support.ts";

const ignore = needs("unshare", ARM64_ROOT).ignore || !isRoot();

const ON_HOST = `set -e
  mkdir lower upper work share && mount -t tmpfs none lower
  for name in a b c; do echo $name >lower/$name; done; ln lower/c lower/same
  mount -t overlay none -o lowerdir=lower,upperdir=upper,workdir=work,xino=on share
  stat -c %i share/a && "$@"`;

const IN_MACHINE = `ls; stat -c %i a b c same | uniq | wc -l
  before=$(stat -c %i b); exec 3>>a; echo more >>b; cat a b; test $before = $(stat -c %i b)`;

for (const [way, flags] of [["libc", []], ["Deno's calls", ["--deny-ffi"]]] as const) {
  Deno.test(`files with large inode numbers stay apart, by ${way}`, { ignore }, async () => {
    await using folder = await scratch();
    const sos = [
      Deno.execPath(),
      "run",
      "-A",
      ...flags,
      `${import.meta.dirname}/../../scripts/sos.ts`,
    ];
    const run = [
      "run",
      "--root",
      ARM64_ROOT,
      "--share",
      `${folder.path}/share`,
      "/bin/dash",
      "-c",
      IN_MACHINE,
    ];
    const command = ["unshare", "--mount", "sh", "-c", ON_HOST, "sh", ...sos, ...run];
    const [inode, ...lines] = (await outputOf(command, { cwd: folder.path })).trim().split("\n");
    assert(BigInt(inode!) > 2n ** 53n);
    assert.deepEqual(lines, ["a", "b", "c", "same", "3", "a", "b", "more"]);
  });
}
