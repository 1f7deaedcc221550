// Gets test262 from Debian, whose source package of SpiderMonkey 78 holds the suite of April 2020.
// apt is given lists of its own, so the host's settings stay as they are.

import { existsSync } from "node:fs";
import { defaultCacheFolder } from "../../host/build/cache.ts";

const SCRIPT = `set -eu
mkdir -p lists/partial sources cache
for file in /etc/apt/sources.list /etc/apt/sources.list.d/*.list /etc/apt/sources.list.d/*.sources; do
  [ ! -f "$file" ] || sed 's/^Types: deb$/Types: deb-src/; s/^deb /deb-src /' "$file" >"sources/\${file##*/}"
done
apt="apt-get -qq -o Dir::Etc::sourcelist=/dev/null -o Dir::Etc::sourceparts=$PWD/sources
  -o Dir::State::lists=$PWD/lists -o Dir::Cache=$PWD/cache"
$apt update || true
$apt source --download-only mozjs78
tar xJf mozjs78_*.orig.tar.xz --wildcards '*/js/src/tests/test262/*' --strip-components=4`;

/** The folder that holds `language` and `built-ins`. */
export async function fetchSuite(): Promise<string> {
  const suite = `${defaultCacheFolder()}/test262`;
  if (existsSync(suite)) return suite;
  Deno.mkdirSync(defaultCacheFolder(), { recursive: true });
  const cwd = Deno.makeTempDirSync({ dir: defaultCacheFolder() });
  try {
    const signal = AbortSignal.timeout(600_000);
    const { success } = await new Deno.Command("sh", { args: ["-c", SCRIPT], cwd, signal })
      .spawn().status;
    if (!success) throw new Error("cannot get Debian 12's source package mozjs78; give --suite");
    Deno.renameSync(`${cwd}/test262`, suite);
    return suite;
  } finally {
    Deno.removeSync(cwd, { recursive: true });
  }
}
