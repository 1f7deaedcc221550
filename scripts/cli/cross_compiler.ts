// Which compiler for arm64 Linux this host has, and how to get one if it has none.

export interface Toolchain {
  compiler: string;
  archiver: string;
}

export interface Host {
  os: string;
  arch: string;
  /** The text of /etc/os-release. */
  release: string;
}

/** As Debian, Fedora and Arch name the tools; as Homebrew and conda-forge do; as Arm does. */
const PREFIXES = [
  "aarch64-linux-gnu-",
  "aarch64-unknown-linux-gnu-",
  "aarch64-conda-linux-gnu-",
  "aarch64-none-linux-gnu-",
];

const ARM_TOOLCHAIN = "Put Arm's GNU toolchain for aarch64-none-linux-gnu on PATH";

/** By the `ID` or `ID_LIKE` of os-release: the cure on another processor, and on arm64. */
const HINTS = new Map<string, [cross: string, native: string]>([
  ["debian", [
    "Run: sudo apt install gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
    "Run: sudo apt install gcc libc6-dev",
  ]],
  ["fedora", [
    `${ARM_TOOLCHAIN}; Fedora's gcc-aarch64-linux-gnu has no C library`,
    "Run: sudo dnf install gcc glibc-static",
  ]],
  ["arch", ["Run: sudo pacman -S aarch64-linux-gnu-gcc", "Run: sudo pacman -S gcc"]],
]);

function thisHost(): Host {
  const { os, arch } = Deno.build;
  try {
    return { os, arch, release: Deno.readTextFileSync("/etc/os-release") };
  } catch {
    return { os, arch, release: "" };
  }
}

function isNative({ os, arch }: Host): boolean {
  return os === "linux" && arch === "aarch64";
}

function isOnPath(program: string): boolean {
  return (Deno.env.get("PATH") ?? "").split(":").some((folder) => {
    try {
      return Deno.statSync(`${folder || "."}/${program}`).isFile;
    } catch {
      return false;
    }
  });
}

/** The first that is installed, or else the usual one. On arm64 Linux, plain `gcc` will do. */
export function findToolchain(host: Host = thisHost(), has = isOnPath): Toolchain {
  const prefixes = isNative(host) ? [...PREFIXES, ""] : PREFIXES;
  const prefix = prefixes.find((one) => has(`${one}gcc`) && has(`${one}ar`)) ?? PREFIXES[0];
  return { compiler: `${prefix}gcc`, archiver: `${prefix}ar` };
}

export function installHint(host: Host = thisHost()): string {
  if (host.os === "darwin") {
    return "Run: brew install messense/macos-cross-toolchains/aarch64-unknown-linux-gnu";
  }
  const names = [...host.release.matchAll(/^ID(?:_LIKE)?=["']?([^"'\n]*)/gm)]
    .flatMap(([, list]) => list!.split(" "));
  const [cross, native] = names.map((name) => HINTS.get(name)).find(Boolean) ??
    [ARM_TOOLCHAIN, "Install gcc and the static C library"];
  return isNative(host) ? native : cross;
}
