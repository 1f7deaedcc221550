// @ts-nocheck: a test, written without types
// What `sos vm` refuses before it boots anything, and the kernel files that it unpacks.

import assert from "node:assert/strict";
import { gzipSync, zstdCompressSync } from "node:zlib";
import { execFileSync } from "node:child_process";
import { pathToFileURL } from "node:url";
import { DiskFile } from "../../host/devices/guest_file.ts";
import { readKernel } from "../../system/vm/kernel_file.ts";
import { guestAlone } from "../../system/vm/system.ts";
import { scratch } from "../c/support.ts";
import { sos } from "../support/cli.ts";
import { needs } from "../support/tools.ts";
import { imageOf } from "./images.ts";

const IMAGE = imageOf(Uint8Array.from({ length: 3000 }, (_, at) => at % 7));

function file(folder, name, contents) {
  Deno.writeFileSync(`${folder.path}/${name}`, Buffer.from(contents, "latin1"));
  return `${folder.path}/${name}`;
}

/** As Linux's zboot-header.S lays it out. */
function efiWrapped(payload) {
  const header = Buffer.alloc(256);
  header.write("MZ\0\0zimg");
  header.writeUint32LE(header.length, 8);
  header.writeUint32LE(payload.length, 12);
  return Buffer.concat([header, payload, Buffer.alloc(100, 1)]);
}

Deno.test("a compressed kernel is unpacked", needs("xz"), async () => {
  await using folder = await scratch();
  const xz = (...args) => execFileSync("xz", args, { input: IMAGE, timeout: 600_000 });
  const forms = [
    IMAGE,
    gzipSync(IMAGE),
    zstdCompressSync(IMAGE),
    xz(),
    xz("--format=lzma"),
    efiWrapped(gzipSync(IMAGE)),
  ];
  for (const form of forms) {
    assert.deepEqual(new Uint8Array(readKernel(file(folder, "kernel", form))), IMAGE);
  }
});

Deno.test("a file that is no arm64 kernel is refused with what it is", async () => {
  await using folder = await scratch();
  const cases = [
    ["hello", /not an arm64 Linux kernel: it lacks the header/],
    [`MZ${"\0".repeat(0x200)}HdrS`, /it is a kernel for x86/],
    ["\x7fELF\x02\x01\x01", /it is an ELF file/],
    [gzipSync("07070100000001"), /it is an initramfs/],
    [gzipSync(IMAGE).subarray(0, 40), /cannot be unpacked as gzip/],
    [imageOf(new Uint8Array(), { flags: 3 }), /needs a big-endian processor/],
    [imageOf(new Uint8Array(), { flags: 4 }), /needs 16K pages/],
    ["", /is empty/],
  ];
  for (const [contents, message] of cases) {
    assert.throws(() => readKernel(file(folder, "kernel", contents)), {
      name: "UsageError",
      message,
    });
  }
});

Deno.test("each bad option of a guest is named", async () => {
  await using folder = await scratch();
  const url = (name, contents) => pathToFileURL(file(folder, name, contents));
  const kernel = url("Image", IMAGE);
  const cases = [
    [{ initrd: new URL("missing", kernel) }, /^--initrd: .*missing: no such file/],
    [{ disk: pathToFileURL(folder.path) }, /^--disk: .* is not a regular file/],
    [{ disk: url("small", "x") }, /^--disk: .* smaller than a sector/],
    [{ disk: url("qcow", "QFI\xfb".padEnd(512)) }, /^--disk: .* qcow2/],
    [{ memory: "2G" }, /^--memory: must be from 4M to 1792M/],
    [{ memory: "4M", initrd: url("big", "x".repeat(3 << 20)) }, /^--memory: .* alone take 6M/],
    [{ kernel: url("huge", imageOf(new Uint8Array(), { imageSize: 2 ** 63 })) }, /too little/],
    [{ append: "é".repeat(1024) }, /^--append: it has 2048 bytes, and Linux takes 2047/],
    [{ budget: "2ms" }, /^--budget: /],
  ];
  for (const [options, message] of cases) {
    assert.throws(() => guestAlone({ kernel, ...options }), { name: "UsageError", message });
  }
});

Deno.test("a disk serves one guest at a time, and never grows", async () => {
  await using folder = await scratch();
  const path = file(folder, "disk", "x".repeat(1024));
  {
    using disk = new DiskFile(path);
    assert.throws(() => new DiskFile(path), /in use by another guest/);
    assert.throws(() => disk.write({ position: 1000, from: new Uint8Array(512) }), {
      code: "ERANGE",
    });
  }
  using again = new DiskFile(path);
  assert.equal(again.bytes, 1024);
});

Deno.test("the command ends with status 2 and the cause, and spares its inputs", async () => {
  await using folder = await scratch();
  file(folder, "Image", IMAGE);
  file(folder, "notes", "some text");
  const cases = [
    [[], /vm needs a kernel/],
    [["--kernel", "notes"], /--kernel: .*notes is not an arm64 Linux kernel/],
    [["--kernel", "Image", "--trace", "Image"], /--trace would overwrite/],
    [["--kernel", "Image", "--share", "."], /vm has no option --share; it belongs to sos boot/],
  ];
  for (const [args, message] of cases) {
    const { status, stderr } = await sos(["vm", ...args], { cwd: folder.path });
    assert.match(stderr, message);
    assert.equal(status, 2);
  }
  assert.deepEqual(Deno.readFileSync(`${folder.path}/Image`), IMAGE);
});
