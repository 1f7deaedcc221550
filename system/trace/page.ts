// Makes the timeline's page: one file with the viewer and the trace in it.
//
// The trace holds text from guests. It is stored as base64, the viewer sets it only as text, and
// the page's policy allows no script but the viewer and no request at all.

import { build, stop } from "esbuild";
import { createHash } from "node:crypto";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { UsageError } from "../units.ts";
import { parseTrace, type Trace } from "./format.ts";
import { timelineOf } from "./timeline.ts";

const VIEWER = new URL("./viewer/", import.meta.url);

async function viewerScript(): Promise<string> {
  try {
    const { outputFiles } = await build({
      entryPoints: [fileURLToPath(new URL("main.ts", VIEWER))],
      bundle: true,
      format: "esm",
      minify: true,
      write: false,
    });
    return outputFiles[0]!.text;
  } finally {
    await stop();
  }
}

/** The HTML page for the text of a trace. Throws a `UsageError` if that is no trace. */
export async function renderTrace(text: string, title: string = "the text"): Promise<string> {
  let trace: Trace;
  try {
    trace = parseTrace(text);
  } catch (error) {
    throw new UsageError(`${title} ${(error as Error).message}`);
  }
  const script = await viewerScript();
  const parts: Record<string, string> = {
    style: `<style>${await Deno.readTextFile(new URL("style.css", VIEWER))}</style>`,
    timeline: gzipSync(JSON.stringify(timelineOf(trace, title))).toString("base64"),
    script: `<script type="module">${script}</script>`,
    hash: createHash("sha256").update(script).digest("base64"),
  };
  const page = await Deno.readTextFile(new URL("page.html", VIEWER));
  return page.replace(/<!-- (\w+) -->|@(hash)@/g, (_, part, value) => parts[part ?? value]!);
}
