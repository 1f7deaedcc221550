// `--trace`, `--strace`, and the page of `sos view` in Chromium.

import assert from "node:assert/strict";
import { boot, run } from "../../mod.ts";
import { strace } from "../../system/strace.ts";
import { parseTrace, type TraceEvent } from "../../system/trace/format.ts";
import { renderTrace } from "../../system/trace/page.ts";
import { TraceWriter } from "../../system/trace/writer.ts";
import { scratch } from "../c/support.ts";
import { sos } from "../support/cli.ts";
import { needs } from "../support/tools.ts";
import { startBrowser } from "./browser.ts";

const MARKUP = "</script><img src=x onerror=alert(1)>";

/** A trace with a thread and a path that are named in markup. */
async function traceSession(trace: string, cores = 1) {
  const hello = Deno.readFileSync(new URL("../../apps/c/bin/hello", import.meta.url));
  const bootFiles = { "<img src=y>": hello };
  const machine = await boot({ trace, cores, clock: "virtual", bootFiles });
  machine.type(`spin & budget $! 1ms/4ms; '<img src=y>'; cat '${MARKUP}'; sleep 0.02; exit\n`);
  await machine.exited;
  return machine.stats();
}

const startOf = ({ ts }: TraceEvent) => Math.round(ts! * 1000);
const endOf = (event: TraceEvent) => startOf(event) + Math.round(event.dur! * 1000);

Deno.test("a trace accounts for every call, and shows a budget at work", async () => {
  await using folder = await scratch();
  const stats = await traceSession(`${folder.path}/trace.json`, 2);
  const { otherData, traceEvents } = JSON.parse(Deno.readTextFileSync(`${folder.path}/trace.json`));
  assert.deepEqual(otherData, { format: "sos-trace", version: 1, clock: "virtual" });
  const events: TraceEvent[] = traceEvents;
  const groupOf = (event: TraceEvent) =>
    events.find(({ name, pid }) => name === "process_name" && pid === event.pid)!.args!.name;
  const slices = events.filter(({ ph }) => ph === "X").sort((a, b) => a.ts! - b.ts!);
  const lanes = Map.groupBy(slices, ({ tid }) => tid);
  for (const lane of lanes.values()) {
    lane.slice(1).forEach((slice, index) => assert.ok(startOf(slice) >= endOf(lane[index]!)));
  }

  const around = (end: TraceEvent) =>
    lanes.get(end.tid)!.find((slice) => slice.ts! < end.ts! && startOf(end) < endOf(slice))!;
  const arrows = Map.groupBy(events.filter(({ cat }) => cat === "arrow"), ({ id }) => id);
  assert.equal(arrows.size, stats.ipcCalls);
  for (const [start, finish] of arrows.values()) {
    const [call, service] = [around(start!), around(finish!)];
    assert.ok(start!.ts! <= finish!.ts!, JSON.stringify([start, finish]));
    assert.deepEqual([service.cat, service.name], ["run", call.name]);
    assert.ok(String(call.args!.server).includes(String(groupOf(service))));
  }

  const open = slices.find(({ args }) => JSON.stringify(args).includes(MARKUP))!;
  assert.deepEqual([open.name, open.args!.server], ["openat", "file"]);
  assert.match(String(open.args!.result), /^-2 ENOENT/);
  assert.ok(slices.some(({ cat, args }) => cat === "fault" && args!.server === "pager"));
  const timers = events.filter(({ cat }) => cat === "interrupt").map(({ name }) => name);
  assert.ok(timers.includes("kernel timer") && timers.includes("driver timer"));

  const spins = events.filter((event) => event.cat && String(groupOf(event)).startsWith("spin"));
  const busy = spins.filter(({ cat }) => cat === "run").reduce((sum, { dur }) => sum + dur!, 0);
  assert.ok(busy > 4900 && busy < 6500, `${busy} µs in 20 ms, at 1ms/4ms`);
  assert.ok(spins.filter(({ cat }) => cat === "refill").length >= 4);
});

Deno.test("watching a run changes nothing in it, and --strace decodes its calls", async () => {
  await using folder = await scratch();
  const lines: string[] = [];
  const [trace, record] = [`${folder.path}/trace`, `${folder.path}/run`];
  const observer = strace((line) => lines.push(line));
  const watched = await run("hello", [], { clock: "virtual", trace, record, observer });
  assert.deepEqual(watched, await run("hello", [], { clock: "virtual" }));
  assert.match(
    lines.join("\n"),
    /^\[hello\[2\]\] write\(fd=1, buffer="Hello.*\\n", \w+=20\) = 20$/m,
  );
  await using plain = await boot();
  assert.equal(plain.kernel.observer, undefined);

  const text = Deno.readTextFileSync(trace);
  const cut = parseTrace(text.slice(0, -10)).traceEvents;
  assert.deepEqual(cut, parseTrace(text).traceEvents.slice(0, -1));
});

Deno.test("what is no trace, or cannot be written, is refused with the cause", async () => {
  await assert.rejects(renderTrace("[1"), /is not JSON/);
  await assert.rejects(renderTrace("null"), /is not a trace/);
  const later = { otherData: { format: "sos-trace", version: 2 }, traceEvents: [] };
  await assert.rejects(renderTrace(JSON.stringify(later)), /has version 2/);
  await assert.rejects(boot({ trace: "/no/such/folder" }), /--trace: cannot write/);
  const { status, stderr } = await sos(["view", "/no/such.json"]);
  assert.deepEqual([status, /cannot read .*No such file/.test(stderr)], [2, true]);
});

Deno.test("a trace that fills the disk fails the run", needs("/dev/full"), async () => {
  const { status, stdout, messages } = await run("hello", [], { trace: "/dev/full" });
  assert.deepEqual([status, stdout.slice(0, 5)], [125, "Hello"]);
  assert.match(messages[0]!, /--trace: cannot write .*No space/);
});

Deno.test("the timeline in Chromium", needs("chromium"), async (test) => {
  await using folder = await scratch();
  await using browser = await startBrowser();
  const { page, incidents } = browser;
  const shows = (panel: string, hasText: string | RegExp) =>
    page.locator(panel, { hasText }).waitFor();

  await test.step("guest text stays text, and a call leads to its server", async () => {
    await traceSession(`${folder.path}/run.json`);
    const { stdout } = await sos(["view", "run.json"], { cwd: folder.path });
    assert.equal(stdout, `${folder.path}/run.html\n`);
    await browser.open(stdout.trim());
    await shows("#usage", "<img src=y>");
    await page.fill("#search", "onerror");
    await page.keyboard.press("Enter");
    await shows("#details", "Call: openat");
    await shows("#details", MARKUP);
    await page.getByText("Server: file").click();
    await shows("#details", /Run: openat.*Caller: sosh/);
    assert.equal(await page.locator("img").count(), 0);
    await page.fill("#search", "file.linux.openat");
    await shows("#found", /^[1-9]\d* found/);
  });

  await test.step("zoomed out, a core is as full as it is busy, and one miss shows", async () => {
    const writer = new TraceWriter(`${folder.path}/idle.json`, true);
    const cores = [0, 1].map((id) => writer.lane("cores", `core ${id}`));
    const jobs = writer.lane("task", "jobs");
    for (let n = 0, time = 0; n < 5000; n++, time += 1000) {
      writer.slice(cores[0]!, "run", "task", time, time + 20, {});
      writer.slice(cores[1]!, "run", "task", time, time + 980, {});
      writer.slice(jobs, n === 2345 ? "miss" : "job", "job", time, time + 20, {});
    }
    writer.close();
    const html = await renderTrace(Deno.readTextFileSync(`${folder.path}/idle.json`));
    Deno.writeTextFileSync(`${folder.path}/idle.html`, html);
    await browser.open(`${folder.path}/idle.html`);
    // The coloured pixels of each row, right of the names, and the red ones among them.
    const [idle, busy, task]: { coloured: number; red: number }[] = await page.evaluate(`
      [22, 44, 66].map((top) => {
        const { data } = document.querySelector("#rows").getContext("2d").getImageData(200, top, 1000, 22);
        const counts = { coloured: 0, red: 0 };
        for (let at = 0; at < data.length; at += 4) {
          const [r, g, b, alpha] = data.subarray(at, at + 4);
          counts.coloured += alpha > 128 && Math.max(r, g, b) - Math.min(r, g, b) > 40;
          counts.red += r > 240 && g < 120 && b < 120;
        }
        return counts;
      })`);
    assert.ok(idle!.coloured < 3000 && busy!.coloured > 16_000, JSON.stringify({ idle, busy }));
    assert.ok(task!.red >= 18, JSON.stringify(task));
  });

  await test.step("each of 100,000 events can be found, zoomed to and clicked", async () => {
    // A call of 600 ns each microsecond, in which the server runs for 400 ns.
    const writer = new TraceWriter(`${folder.path}/large.json`, true);
    const [calls, runs] = [writer.lane("client", "calls"), writer.lane("server", "running")];
    for (let n = 0; n < 50_000; n++) {
      const time = 1000 * n;
      writer.slice(calls, "call", "add", time, time + 600, { request: { which: `number ${n}.` } });
      writer.slice(runs, "run", "add", time + 100, time + 500, {});
      writer.arrow("add", calls, time, runs, time + 100);
    }
    writer.close();
    const html = await renderTrace(Deno.readTextFileSync(`${folder.path}/large.json`));
    Deno.writeTextFileSync(`${folder.path}/large.html`, html);
    await browser.open(`${folder.path}/large.html`);
    await shows("#facts", "100,000 events in 50 ms");
    await shows("#usage", "server20 ms40.0%");

    // Drawing takes work by the pixel, not by the event.
    const rectangles = await page.evaluate<number>(`new Promise((resolve) => {
      const { prototype } = CanvasRenderingContext2D, { fillRect } = prototype;
      let count = 0;
      prototype.fillRect = function (...box) { count++; fillRect.apply(this, box); };
      dispatchEvent(new Event("resize"));
      requestAnimationFrame(() => resolve(count));
    })`);
    assert.ok(rectangles > 2000 && rectangles < 3000, `${rectangles} rectangles`);

    const { y } = (await page.locator("#rows").boundingBox())!;
    await page.mouse.move(700, y + 33);
    await page.mouse.wheel(0, -200);
    await shows("#usage", "in the 25 ms in view");
    await page.click("#in");
    await shows("#usage", "in the 12.5 ms in view");

    await page.fill("#search", "number 31415.");
    await shows("#found", "1 found");
    await page.keyboard.press("Enter");
    await shows("#usage", "in the 1.8 µs in view");
    await page.fill("#search", "");
    // The call fills the middle third of the view, so the next one begins near its right edge.
    await page.mouse.click(1240, y + 33);
    await shows("#details", /start31.416000 ms.*number 31416\./);
    await page.keyboard.press("ArrowRight");
    await shows("#details", "number 31417.");
    await page.keyboard.press("0");
    await page.waitForURL(/#0-49999600$/);
  });
  assert.deepEqual(incidents, []);
});
