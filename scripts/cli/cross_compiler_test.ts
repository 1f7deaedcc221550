import assert from "node:assert/strict";
import { findToolchain, installHint } from "./cross_compiler.ts";

const linux = (release: string, arch = "x86_64") => ({ os: "linux", arch, release });
const MAC = { os: "darwin", arch: "aarch64", release: "" };

Deno.test("the hint for a missing compiler fits the host", () => {
  assert.match(installHint(linux("ID=ubuntu\nID_LIKE=debian")), /apt install gcc-aarch64/);
  assert.match(installHint(linux("ID=manjaro\nID_LIKE=arch")), /pacman -S aarch64-linux-gnu-gcc/);
  assert.match(installHint(linux("ID=fedora")), /Arm's GNU toolchain/);
  const rocky = linux('ID="rocky"\nID_LIKE="rhel centos fedora"', "aarch64");
  assert.match(installHint(rocky), /dnf install gcc glibc-static/);
  assert.match(installHint(linux("")), /aarch64-none-linux-gnu/);
  assert.match(installHint(MAC), /brew install/);
});

Deno.test("plain gcc is used only on arm64 Linux", () => {
  const plain = (name: string) => ["gcc", "ar"].includes(name);
  assert.equal(findToolchain(linux("", "aarch64"), plain).compiler, "gcc");
  assert.equal(findToolchain(MAC, plain).compiler, "aarch64-linux-gnu-gcc");
  const arms = (name: string) => name.startsWith("aarch64-none-");
  assert.equal(findToolchain(linux(""), arms).archiver, "aarch64-none-linux-gnu-ar");
});
