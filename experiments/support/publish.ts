// Puts an experiment's plot and table into the manual. The table goes between the lines
// `<!-- results: NAME -->` and `<!-- end -->` of the experiment's page.

import { fileURLToPath } from "node:url";
import type { Experiment, Report } from "./experiment.ts";
import { plot } from "./plot.ts";

const DOCS = new URL("../../docs/", import.meta.url);

export function pageOf({ page = "experiments.md" }: Experiment): URL {
  return new URL(page, DOCS);
}

/** Laid out as `deno fmt` would. */
export function markdownTable(table: Report["table"]): string {
  const [heading = [], ...rows] = table.map((row) => row.map(String));
  const widths = heading.map((title, column) =>
    Math.max(title.length, ...rows.map((row) => row[column]!.length))
  );
  const lines = [heading, widths.map((width) => "-".repeat(width)), ...rows];
  return lines.map((row) => `| ${row.map((cell, at) => cell.padEnd(widths[at]!)).join(" | ")} |\n`)
    .join("");
}

/** Leaves `file` so that `deno fmt --check` passes. */
async function format(file: URL): Promise<void> {
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["fmt", fileURLToPath(file)],
    cwd: DOCS,
  }).output();
  if (!success) throw new Error(`deno fmt failed: ${new TextDecoder().decode(stderr)}`);
}

/** Returns the plot's path. */
export async function publish(experiment: Experiment, report: Report): Promise<string> {
  const path = `plots/${experiment.name}.svg`;
  await Deno.mkdir(new URL("plots", DOCS), { recursive: true });
  const picture = new URL(path, DOCS);
  await Deno.writeTextFile(picture, plot(report.panels));
  await format(picture);
  const page = pageOf(experiment);
  const text = await Deno.readTextFile(page);
  const opening = `<!-- results: ${experiment.name} -->`;
  const place = new RegExp(`${opening}.*?<!-- end -->`, "s");
  if (!place.test(text)) throw new Error(`${page.pathname} lacks "${opening}" and "<!-- end -->"`);
  const results = `![${experiment.title}](${path})\n\n${markdownTable(report.table)}`;
  await Deno.writeTextFile(
    page,
    text.replace(place, () => `${opening}\n\n${results}\n<!-- end -->`),
  );
  return `docs/${path}`;
}
