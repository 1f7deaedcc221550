// The features of the CPU that programs are told of, in the auxiliary vector and /proc/cpuinfo.

/** By their bits in AT_HWCAP. */
const FEATURE_BITS = { fp: 0, asimd: 1, aes: 3, pmull: 4, sha1: 5, sha2: 6, crc32: 7 };

export const FEATURES: string[] = Object.keys(FEATURE_BITS);
export const HARDWARE_CAPABILITIES: number = Object.values(FEATURE_BITS)
  .reduce((mask, bit) => mask | (1 << bit), 0);

export const KERNEL = {
  name: "Linux",
  release: "6.1.0-sos",
  version: "#1 SOS",
  machine: "aarch64",
};
