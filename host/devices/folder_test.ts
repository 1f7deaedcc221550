import assert from "node:assert/strict";
import { folderDevice } from "./folder.ts";

const bytes = (text: string) => new TextEncoder().encode(text);
const NOTHING = new Uint8Array();

/** A folder "inside", with links to a secret that lies beside it. */
function arrange(writable = true) {
  const top = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "sos-folder-" }));
  const inside = `${top}/inside`;
  Deno.mkdirSync(inside);
  Deno.writeTextFileSync(`${top}/secret`, "secret", { mode: 0o600 });
  Deno.writeTextFileSync(`${inside}/file`, "contents");
  Deno.symlinkSync("..", `${inside}/up`);
  Deno.symlinkSync(`${top}/secret`, `${inside}/absolute`);
  const device = folderDevice(inside, writable);
  const dispose = () => {
    device[Symbol.dispose]();
    Deno.removeSync(top, { recursive: true });
  };
  return { top, inside, device, [Symbol.dispose]: dispose };
}

function changesOf(device: ReturnType<typeof folderDevice>, name: string) {
  const path = bytes(name);
  return [
    () => device.open({ path, read: true, write: true }),
    () => device.change({ path, token: 0, mode: 0o777 }),
    () => device.change({ path, token: 0, modified: 0 }),
    () => device.create({ path, type: "directory", mode: 0o777, contents: NOTHING }),
    () => device.link({ from: path, to: bytes("linked") }),
    () => device.rename({ from: path, to: bytes("moved") }),
    () => device.rename({ from: bytes("file"), to: path }),
    () => device.remove({ path }),
  ];
}

Deno.test("no path leads out of the folder", () => {
  using folder = arrange();
  const { device, top } = folder;
  const before = Deno.statSync(`${top}/secret`);
  for (const name of ["../secret", "up/secret", "up/new", `${top}/secret`, "./../secret", "a\0"]) {
    const path = bytes(name);
    for (
      const attempt of [
        ...changesOf(device, name),
        () => device.stat({ path, token: 0 }),
        () => device.readLink({ path, into: new Uint8Array(99) }),
      ]
    ) assert.throws(attempt, { code: /EINVAL|ENOTDIR/ }, `${name}: ${attempt}`);
  }
  assert.throws(() => device.open({ path: bytes("absolute"), read: true, write: false }), /ELOOP/);
  assert.throws(() => device.list({ path: bytes("up"), from: 0, into: NOTHING }), /ENOTDIR/);
  assert.throws(() => device.remove({ path: NOTHING }), /EBUSY/);
  device.change({ path: bytes("absolute"), token: 0, mode: 0o777, modified: 0, uid: 1 });
  device.link({ from: bytes("absolute"), to: bytes("linked") });
  assert(Deno.lstatSync(`${folder.inside}/linked`).isSymlink);
  assert.deepEqual(Deno.statSync(`${top}/secret`), before);
  assert.deepEqual([...Deno.readDirSync(top)].map(({ name }) => name).sort(), ["inside", "secret"]);
});

Deno.test("a name is looked up in an open directory only while that is where the path says", () => {
  using folder = arrange();
  const { device, inside, top } = folder;
  Deno.mkdirSync(`${inside}/box`);
  Deno.writeTextFileSync(`${inside}/box/item`, "four");
  const { token } = device.hold({ path: bytes("box"), token: 0 });
  const look = (name: string) => device.lookUp({ path: bytes(name), directory: token, open: true });
  const item = look("box/item");
  assert.equal(item.attributes?.size, 4);
  assert.equal(device.readAt({ token: item.token, position: 1, bytes: bytes("room") }).count, 3);
  assert.deepEqual(look("box/none"), { moved: false, token: 0 });
  assert.deepEqual(look("file"), { moved: true, token: 0 });
  assert.throws(() => look("box/.."), { code: "EINVAL" });
  Deno.renameSync(`${inside}/box`, `${top}/box`);
  Deno.symlinkSync(`${top}/box`, `${inside}/box`);
  assert.deepEqual(look("box/item"), { moved: true, token: 0 });
  assert.deepEqual(look("up/box/item"), { moved: true, token: 0 });
});

Deno.test("a read-only folder refuses every change", () => {
  using folder = arrange(false);
  for (const attempt of changesOf(folder.device, "file")) assert.throws(attempt, { code: "EROFS" });
  const { token } = folder.device.open({ path: bytes("file"), read: true, write: false });
  assert.throws(() => folder.device.writeAt({ token, position: 0, bytes: bytes("x") }));
  assert.equal(Deno.readTextFileSync(`${folder.inside}/file`), "contents");
});

Deno.test("no file is made set-user-ID, and the host's umask is not applied", () => {
  using folder = arrange();
  const path = bytes("program");
  folder.device.create({ path, type: "file", mode: 0o6777, contents: NOTHING });
  assert.equal(Deno.statSync(`${folder.inside}/program`).mode! & 0o7777, 0o777);
  folder.device.change({ path, token: 0, mode: 0o4755 });
  assert.equal(Deno.statSync(`${folder.inside}/program`).mode! & 0o7777, 0o755);
});

Deno.test("whoever creates a read-only file can write it", () => {
  using folder = arrange();
  const path = bytes("object");
  folder.device.create({ path, type: "file", mode: 0o444, contents: NOTHING });
  const { token } = folder.device.open({ path, read: false, write: true });
  assert.equal(folder.device.writeAt({ token, position: 0, bytes: bytes("data") }).count, 4);
  assert.equal(Deno.statSync(`${folder.inside}/object`).mode! & 0o7777, 0o444);
});

Deno.test("errors carry their number and no host path", () => {
  using folder = arrange();
  const missing = () => folder.device.remove({ path: bytes("missing") });
  assert.throws(missing, { code: "ENOENT", message: "ENOENT" });
  const invalid = () => folder.device.stat({ path: Uint8Array.of(0xff), token: 0 });
  assert.throws(invalid, { code: "EILSEQ" });
});

Deno.test("files that a restarted server does not know are closed", () => {
  using folder = arrange();
  const { device } = folder;
  const [kept, lost] = [false, true].map((write) =>
    device.open({ path: bytes("file"), read: true, write }).token
  );
  device.closeOthers({ tokens: new Uint8Array(Uint32Array.of(kept!).buffer) });
  const into = new Uint8Array(20);
  assert.equal(device.readAt({ token: kept!, position: 3, bytes: into }).count, 5);
  assert.throws(() => device.readAt({ token: lost!, position: 0, bytes: into }), { code: "EBADF" });
});
