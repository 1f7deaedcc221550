// Stack traces that name the program's own source, and nothing of the host.

import type { WorkerImage } from "../image.ts";
import { decodeMappings, findSegment, type Segment } from "../source_map.ts";
import { format } from "./engine.ts";

interface CallSite {
  getFileName(): string | null;
  getFunctionName(): string | null;
  getLineNumber(): number;
  getColumnNumber(): number;
}

/** The image is compiled as the script `url`, in which `headerLines` precede its code. */
export function installStackTraces(image: WorkerImage, url: string, headerLines: number): void {
  const { sources, mappings } = image;
  const headline = Error.prototype.toString;
  let lines: Segment[][] | undefined;

  function describeFrame(site: CallSite): string {
    if (site.getFileName() !== url) return "";
    lines ??= decodeMappings(mappings);
    const at = findSegment(
      lines,
      site.getLineNumber() - 1 - headerLines,
      site.getColumnNumber() - 1,
    );
    if (at === undefined || !sources[at.source]) return "";
    const place = `${sources[at.source]}:${at.sourceLine + 1}:${at.sourceColumn + 1}`;
    const name = site.getFunctionName();
    return `\n    at ${name ? `${name} (${place})` : place}`;
  }

  // Both are fixed, since a guest's own formatter would be handed the host's frames.
  Object.defineProperty(Error, "prepareStackTrace", {
    value: (error: unknown, sites: CallSite[]) =>
      headline.call(error) + sites.map(describeFrame).join(""),
    writable: false,
    configurable: false,
  });
  Object.defineProperty(globalThis, "Error", { writable: false, configurable: false });
}

/** The report of a value that nothing caught. */
export function describeUncaught(thrown: unknown): string {
  try {
    return `Uncaught ${format(["%o", thrown])}`;
  } catch {
    return "Uncaught exception, which cannot be printed";
  }
}
