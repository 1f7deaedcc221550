// /home for a user of the host who is not root. users_test.ts runs this on a share, and
// tests/nfs/system_cases.ts on an export. Both start it as `USER`, in a folder of that user's.

import assert from "node:assert/strict";
import { run } from "../../mod.ts";
import { ARM64_ROOT, CASES, moveFilesWhenReady, USER } from "./support.ts";

const built = Deno.env.get("SOS_CASES")!;
const top = Deno.env.get("SOS_CASES_FOLDER")!;
const server = Deno.env.get("SOS_CASES_SERVER");

function homeAt(name: string) {
  const folder = `${top}/${name}`;
  Deno.mkdirSync(folder, { recursive: true });
  return { folder, options: server ? { nfs: `nfs://${server}${folder}` } : { share: folder } };
}

for (const name of CASES) {
  Deno.test(`${name}.c prints what it does on Linux`, async () => {
    assert.equal(Deno.uid(), USER.uid);
    const { folder, options } = homeAt(name);
    const asAnotherClient = (...paths: string[]) =>
      run("/bin/mv", paths, { ...options, root: ARM64_ROOT });
    const moves = name === "descriptors";
    const [{ stdout }] = await Promise.all([
      run(`${built}/${name}`, moves ? ["wait"] : [], options),
      moves && moveFilesWhenReady(folder, server ? asAnotherClient : undefined),
    ]);
    const expected = Deno.readTextFileSync(`${built}/${name}.expected`);
    // Ganesha ignores a change to the times of a symbolic link.
    const compared = (text: string) => server ? text.replace(/.*lstat\("soft".*/, "") : text;
    assert.equal(compared(stdout), compared(expected));
  });
}

Deno.test("git, tar and cp -p work", async () => {
  const { options } = homeAt("tools");
  const script = `set -e
    git init -q . && echo text >/tmp/file && chown 77:88 /tmp/file && chmod 444 /tmp/file
    touch -d @86400 /tmp/file && tar cf /tmp/archive -C /tmp file
    tar xf /tmp/archive && cp -p /tmp/file copy && stat -c '%n %u %g %a %Y' file copy
    git status --short`;
  const { stdout, stderr } = await run("/bin/dash", ["-c", script], {
    ...options,
    root: ARM64_ROOT,
  });
  assert.equal(stdout, "file 77 88 444 86400\ncopy 77 88 444 86400\n?? copy\n?? file\n", stderr);
});

Deno.test("the user's groups count, and what the user may not write is refused", async () => {
  const script = `for file in groups roots; do
      test -w $file && echo may write $file
      (echo text >>$file) 2>/dev/null && touch $file && echo wrote $file
    done`;
  const { options } = homeAt("others");
  const { stdout } = await run("/bin/dash", ["-c", script], { ...options, root: ARM64_ROOT });
  assert.equal(stdout, "may write groups\nwrote groups\n");
});
