// The folder device on hosts that differ from this one, and through both ways of reaching this one.

import assert from "node:assert/strict";
import { folderDevice } from "../folder.ts";
import type { HostFiles } from "./host_files.ts";
import { LinuxFiles } from "./linux.ts";
import { PortableFiles } from "./portable.ts";

const bytes = (text: string) => new TextEncoder().encode(text);
const NOTHING = new Uint8Array();

function arrange(host: HostFiles) {
  const top = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "sos-folder-" }));
  const root = `${top}/inside`;
  Deno.mkdirSync(root);
  const device = folderDevice(root, true, host);
  const make = (name: string, uid = 0) =>
    device.make({ path: bytes(name), type: "file", mode: 0o600, contents: NOTHING, uid, gid: 0 });
  const names = () => [...Deno.readDirSync(root)].map(({ name }) => name).sort();
  const dispose = () => {
    device[Symbol.dispose]();
    Deno.removeSync(top, { recursive: true });
  };
  return { top, root, device, make, names, [Symbol.dispose]: dispose };
}

class Windows extends PortableFiles {
  override readonly os = "windows";
}

Deno.test("names that mean more than a name on Windows are refused there, and only there", () => {
  using windows = arrange(new Windows());
  using here = arrange(new PortableFiles());
  // From Microsoft's "Naming Files, Paths, and Namespaces".
  const special = [
    ...["..\\..\\x", "\\\\server\\x", "C:x", "a:stream", ".. ", "...", "x.", "x ", "a*", "a\x01"],
    ...["CON", "nul.txt", "Aux .tar.gz", "COM1", "lpt²", "CONOUT$"],
  ];
  for (const name of special) {
    assert.throws(() => windows.make(name), { code: "EINVAL" }, name);
    const below = { path: bytes(`${name}/x`), token: 0 };
    assert.throws(() => windows.device.status(below), { code: "EINVAL" }, name);
    here.make(name);
  }
  const plain = [".git", "COM10", "a b.txt", "console", "x.con"];
  plain.forEach((name) => windows.make(name));
  assert.deepEqual([windows.names(), here.names()], [plain, special.toSorted()]);
});

/** As Linux is on a file system that ignores case: to rename a file to itself does nothing. */
class IgnoringCase extends PortableFiles {
  #stored(place: string): string {
    const at = place.lastIndexOf("/");
    const name = super.readDirectory(place.slice(0, at))
      .find((name) => name.toLowerCase() === place.slice(at + 1).toLowerCase());
    return name ? `${place.slice(0, at)}/${name}` : place;
  }
  override at(place: string) {
    return super.at(this.#stored(place));
  }
  override rename(from: string, to: string) {
    super.rename(this.#stored(from), this.#stored(to));
  }
}

Deno.test("a rename that changes only case works where case is ignored", () => {
  using folder = arrange(new IgnoringCase());
  folder.make("readme");
  folder.device.rename({ from: bytes("readme"), to: bytes("README") });
  assert.deepEqual(folder.names(), ["README"]);
  folder.device.link({ from: bytes("README"), to: bytes("other") });
  folder.device.rename({ from: bytes("README"), to: bytes("other") });
  assert.deepEqual(folder.names(), ["README", "other"]);
});

const HOSTS = {
  "Deno's calls": () => new PortableFiles(),
  "libc": () => LinuxFiles.ifAvailable()!,
};

for (const [name, host] of Object.entries(HOSTS)) {
  const ignore = name === "libc" && Deno.build.os !== "linux";

  Deno.test(
    `an open file is changed and found after a rename, by ${name}`,
    { ignore },
    async () => {
      using folder = arrange(host());
      const { device, root } = folder;
      folder.make("a");
      const { token } = device.open({ path: bytes("a"), read: false, write: true });
      const open = { path: NOTHING, token };
      device.rename({ from: bytes("a"), to: bytes("b") });
      folder.make("a");
      const into = new Uint8Array(9);
      assert.deepEqual(into.subarray(0, device.locate({ token, into }).length), bytes("b"));
      device.writeAt({ token, position: 2 ** 33, bytes: bytes("far") });
      const reader = device.reopen({ token, read: true, write: false }).token;
      assert.equal(device.readAt({ token: reader, position: 2 ** 33 + 1, bytes: into }).count, 2);
      device.linkOpen({ token, to: bytes("c") });
      device.remove({ path: bytes("b") });
      device.update({ ...open, size: 1, mode: 0o751, modified: { seconds: 9, nanoseconds: 5e6 } });
      await device.flush(open);
      const { mode, mtime, size } = Deno.statSync(`${root}/c`);
      assert.deepEqual([mode! & 0o777, mtime!.getTime(), size], [0o751, 9005, 1]);
      assert.equal(Deno.statSync(`${root}/a`).mode! & 0o777, 0o600);
      assert.equal(device.stat(open).attributes!.modified, 9005);
    },
  );

  Deno.test(`a file moved out of the folder gives no new access, by ${name}`, { ignore }, () => {
    using folder = arrange(host());
    const { device, root, top } = folder;
    folder.make("a");
    const { token } = device.open({ path: bytes("a"), read: true, write: false });
    Deno.renameSync(`${root}/a`, `${top}/a`);
    assert.deepEqual(device.locate({ token, into: new Uint8Array(99) }), {});
    assert.throws(() => device.reopen({ token, read: true, write: true }), { code: "ENOENT" });
    assert.throws(() => device.linkOpen({ token, to: bytes("back") }), { code: "ENOENT" });
  });
}
