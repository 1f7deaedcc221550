// bare.ts COUNT: starts so many empty workers, says so, and waits for the end of its input.

const workers = Array.from({ length: Number(Deno.args[0]) }, () =>
  new Promise((resolve) => {
    new Worker(new URL("./empty.ts", import.meta.url), { type: "module" }).onmessage = resolve;
  }));
await Promise.all(workers);
console.log("ready");
await Deno.stdin.readable.pipeTo(new WritableStream());
Deno.exit();
