// An address space's regions as the text of /proc/PID/maps.

import { Protection } from "../../../libsos/protocol/pager.ts";
import { CachedFile } from "../frames/file_cache.ts";
import { END_PAGE, PAGE_SIZE } from "../page.ts";
import type { Files } from "../ports.ts";
import { Segment } from "../shared/segments.ts";
import type { Region } from "../spaces/region.ts";
import type { Space } from "../spaces/space.ts";

const NAME_COLUMN = 73;
const MINOR_BITS = 8;

function hex(value: number, digits: number): string {
  return value.toString(16).padStart(digits, "0");
}

export function mapsLine(region: Region, path?: string): string {
  const { from, to, protection, shared, backing } = region;
  const file = backing instanceof CachedFile ? backing.status : undefined;
  const device = file?.device ?? 0;
  const inode = backing instanceof Segment ? backing.record.inode : file?.inode ?? 0;
  const fields = [
    `${hex(from * PAGE_SIZE, 8)}-${hex(to * PAGE_SIZE, 8)}`,
    (protection & Protection.read ? "r" : "-") + (protection & Protection.write ? "w" : "-") +
    (protection & Protection.execute ? "x" : "-") + (shared ? "s" : "p"),
    hex(backing ? (from + region.shift) * PAGE_SIZE : 0, 8),
    `${hex(device >>> MINOR_BITS, 2)}:${hex(device % (1 << MINOR_BITS), 2)}`,
    `${inode} `,
  ].join(" ");
  const name = (path || region.name).replaceAll("\n", "\\012");
  return `${name ? fields.padEnd(NAME_COLUMN) + name : fields}\n`;
}

/** One line for each region. The file server is asked for the present name of each file. */
export async function mapsLines(regions: Region[], files: Files): Promise<string[]> {
  const paths = new Map<Region["backing"], string>();
  for (const { backing } of regions) {
    if (!(backing instanceof CachedFile) || backing.reader === undefined) continue;
    if (!paths.has(backing)) paths.set(backing, await files.path(backing.reader).catch(() => ""));
  }
  return regions.map((region) => mapsLine(region, paths.get(region.backing)));
}

export async function mapsText(space: Space, files: Files): Promise<string> {
  return (await mapsLines(space.regions.within(0, END_PAGE), files)).join("");
}
