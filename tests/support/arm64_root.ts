/** Debian's programs for arm64, where scripts/install-tools.sh puts them. */
export const ARM64_ROOT: string = Deno.env.get("SOS_TEST_ROOT") ?? "/var/cache/sos/arm64";
