// Words the results of a lab: as text for the student, and as JUnit XML for marking.

import type { MilestoneResult, TestResult } from "./run.ts";

const MAX_MESSAGES = 20;

/** A student's server chooses some of the text. XML has no way to write these characters. */
function printable(text: string): string {
  return text.toWellFormed().replace(
    /[^\P{Cc}\n\t]|[\ufffe\uffff]/gu,
    (character) => `\\x${character.charCodeAt(0).toString(16).padStart(2, "0")}`,
  );
}

export function milestoneLine({ number, milestone, results }: MilestoneResult): string {
  const passed = results.filter(({ failure }) => !failure).length;
  const verdict = passed === results.length ? "passed" : "FAILED";
  return `${verdict}  ${number}. ${milestone.title} (${passed} of ${milestone.tests.length} tests)`;
}

/** `locate` turns a test's `read` into a path on this computer. */
export function explanation(
  { test, failure }: TestResult,
  locate: (page: string) => string,
): string {
  const { expected, got, messages } = failure!;
  const rows = [
    ["Test", test.name],
    ["Expected", expected],
    ["Got", got],
    ["Log", messages.slice(-MAX_MESSAGES).join("\n")],
    ["Read", locate(test.read)],
  ];
  const lines = rows.filter(([, text]) => text)
    .map(([label, text]) => `${label}:`.padEnd(10) + text!.replaceAll("\n", "\n".padEnd(11)));
  return printable(lines.join("\n"));
}

function escape(text: string): string {
  return printable(text).replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

function counts(results: TestResult[]): string {
  const failures = results.filter(({ failure }) => failure).length;
  const seconds = results.reduce((sum, { seconds }) => sum + seconds, 0);
  return `tests="${results.length}" failures="${failures}" errors="0" time="${seconds.toFixed(3)}"`;
}

function testCase(className: string, result: TestResult): string {
  const { test, failure, seconds } = result;
  const tag = `testcase classname="${escape(className)}" name="${escape(test.name)}" ` +
    `time="${seconds.toFixed(3)}"`;
  if (!failure) return `    <${tag}/>`;
  const details = escape(explanation(result, (page) => page));
  return [
    `    <${tag}>`,
    `      <failure message="${escape(failure.got)}">${details}</failure>`,
    "    </testcase>",
  ].join("\n");
}

/** One suite for each milestone. */
export function junit(lab: string, milestones: MilestoneResult[]): string {
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    `<testsuites name="${escape(lab)}" ${counts(milestones.flatMap(({ results }) => results))}>`,
    ...milestones.flatMap(({ number, milestone, results }) => [
      `  <testsuite name="${escape(`${number}. ${milestone.title}`)}" ${counts(results)}>`,
      ...results.map((result) => testCase(`${lab}.milestone${number}`, result)),
      "  </testsuite>",
    ]),
    "</testsuites>",
    "",
  ].join("\n");
}
