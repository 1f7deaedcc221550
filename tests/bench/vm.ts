// Debian's kernel under `sos vm`, against the same under qemu-system-aarch64.
//
// Both get the same initramfs, memory, command line and devices, and they take turns. A boot is
// timed from the start of the process to its end; the first, which fills the caches, does not count.
// Work inside the guest is timed by the guest, whose clock is the host's under both.

import { setTimeout as sleep } from "node:timers/promises";
import { writeInitrdWithLoads } from "../../experiments/guest/lab.ts";
import { SOS } from "../support/cli.ts";
import { KERNEL } from "../vm/guest.ts";
import { geometricMean, median, printTable } from "./figures.ts";

const BOOTS = 5;
const ROUNDS = 3;
const SETTLE_MILLIS = 2000;
const IDLE_MILLIS = 10_000;
const PROMPT = "linux:/# ";
/** Only QEMU gives the kernel a seed for its address, and a kernel that moves does more work. */
const APPEND = "nokaslr";

const COMPUTE: Record<string, string> = {
  "sieve, four processes": "load parallel 300",
  "sha256sum": "sha256sum /tmp/data /tmp/data /tmp/data /tmp/data",
  "gzip": "gzip -c /tmp/data",
  "awk": "awk 'BEGIN { for (n = 0; n < 100000; n++) sum[n % 1000] += n * n }'",
  "sort": "sort /tmp/lines",
};
const KERNEL_WORK: Record<string, string> = {
  "500,000 system calls": "load system-calls 500000",
  "50,000 exits": "load exits 50000",
  "500 forks": "load forks 500",
  "20,000 messages": "load messages 200",
};
const PREPARE = "cat /bin/busybox /bin/busybox >/tmp/data; seq 50000 | rev >/tmp/lines";

type Contestant = (initrd: string, append: string) => string[];

const CONTESTANTS: Contestant[] = [
  (initrd, append) => [...SOS, "vm", "--kernel", KERNEL, "--initrd", initrd, "--append", append],
  (initrd, append) => [
    ..."qemu-system-aarch64 -M virt -cpu cortex-a53 -m 256 -nographic -nic none".split(" "),
    ...["-device", "virtio-rng-device", "-kernel", KERNEL, "-initrd", initrd, "-append", append],
  ],
];

async function bootSeconds([program, ...args]: string[]): Promise<number> {
  const begun = performance.now();
  const { success, stdout } = await new Deno.Command(program!, { args }).output();
  if (success && new TextDecoder().decode(stdout).includes("aarch64 GNU/Linux")) {
    return (performance.now() - begun) / 1000;
  }
  throw new Error(`${program} did not run the guest's script`);
}

class Shell implements AsyncDisposable {
  readonly #child: Deno.ChildProcess;
  readonly #input: WritableStreamDefaultWriter<Uint8Array>;
  readonly #output: ReadableStreamDefaultReader<string>;

  constructor([program, ...args]: string[]) {
    this.#child = new Deno.Command(program!, { args, stdin: "piped", stdout: "piped" }).spawn();
    this.#input = this.#child.stdin.getWriter();
    this.#output = this.#child.stdout.pipeThrough(new TextDecoderStream()).getReader();
  }

  async prompt(): Promise<string> {
    for (let text = "";;) {
      const { value, done } = await this.#output.read();
      if (done) throw new Error(`the guest ended: ${text}`);
      if ((text += value).includes(PROMPT)) return text;
    }
  }

  async run(line: string): Promise<string> {
    await this.#input.write(new TextEncoder().encode(`${line}\n`));
    return await this.prompt();
  }

  async seconds(work: string): Promise<number> {
    const output = await this.run(`time -f 'took %e, status %x' ${work} >/dev/null`);
    const took = /took ([\d.]+), status 0/.exec(output);
    if (!took) throw new Error(`"${work}" failed: ${output}`);
    return Number(took[1]);
  }

  /** The processor time of the whole process on the host, from Linux's /proc. */
  processorMillis(): number {
    const MILLIS_PER_TICK = 10;
    const fields = Deno.readTextFileSync(`/proc/${this.#child.pid}/stat`).split(") ")[1]!.split(
      " ",
    );
    return (Number(fields[11]) + Number(fields[12])) * MILLIS_PER_TICK;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    await this.#input.write(new TextEncoder().encode("exit\n"));
    await this.#child.status;
  }
}

/** The median of each contestant's measurements. */
async function inTurns(rounds: number, measures: (() => Promise<number>)[]): Promise<number[]> {
  const results = measures.map((): number[] => []);
  for (let round = 0; round < rounds; round++) {
    for (const [at, measure] of measures.entries()) results[at]!.push(await measure());
  }
  return results.map(median);
}

async function compare(initrd: string): Promise<void> {
  const rows: string[][] = [];
  const addRow = (name: string, [sos, qemu]: number[]): number => {
    const figures = [sos!, qemu!, sos! / qemu!];
    rows.push([name, ...figures.map((figure) => figure < Infinity ? figure.toFixed(2) : "")]);
    return sos! / qemu!;
  };
  const boots = CONTESTANTS.map((words) => () =>
    bootSeconds(words(initrd, `${APPEND} -- uname -a`))
  );
  await inTurns(1, boots);
  const boot = addRow("boot, run a script, power off", await inTurns(BOOTS, boots));

  await using stack = new AsyncDisposableStack();
  const shells = CONTESTANTS.map((words) => stack.use(new Shell(words(initrd, `${APPEND} quiet`))));
  await Promise.all(shells.map((shell) => shell.prompt().then(() => shell.run(PREPARE))));
  const ratios = [];
  for (const [name, work] of Object.entries({ ...COMPUTE, ...KERNEL_WORK })) {
    const times = await inTurns(ROUNDS, shells.map((shell) => () => shell.seconds(work)));
    const ratio = addRow(name, times);
    if (name in COMPUTE) ratios.push(ratio);
  }
  await sleep(SETTLE_MILLIS);
  const before = shells.map((shell) => shell.processorMillis());
  await sleep(IDLE_MILLIS);
  const [sos, qemu] = shells.map((shell, at) =>
    (100 * (shell.processorMillis() - before[at]!) / IDLE_MILLIS).toFixed(1)
  );

  printTable(["", "SOS (s)", "QEMU (s)", "Ratio"], rows);
  console.log(`\nA boot takes ${boot.toFixed(2)} times as long as under QEMU. The aim: 3 at most.`);
  const compute = geometricMean(ratios).toFixed(2);
  console.log(`The ${ratios.length} computing jobs take ${compute} times as long. The aim: 1.5.`);
  console.log(`An idle guest uses ${sos}% of a core, and ${qemu}% under QEMU. The aim: under 5%.`);
}

export async function run(): Promise<void> {
  const initrd = await Deno.makeTempFile({ prefix: "sos-bench-" });
  try {
    await writeInitrdWithLoads(initrd);
    await compare(initrd);
  } finally {
    await Deno.remove(initrd);
  }
}
