// The order in which the event loop runs things, and what keeps a program going.
const fs = require("fs");
const { AsyncLocalStorage, AsyncResource } = require("async_hooks");
const timers = require("timers/promises");
const { promisify } = require("util");
const log = (text) => console.log(String(text));

process.on("exit", (code) => log(`exit ${code}`));
let rounds = 0;
process.on("beforeExit", () => {
  log(`beforeExit ${rounds}`);
  if (rounds++ === 0) setTimeout(() => log("more work"), 1);
});
process.on("uncaughtException", (error, origin) => log(`${origin} ${error.message}`));
process.on("unhandledRejection", (reason) => log(`rejected ${reason}`));
setTimeout(() => log("never"), 1e6).unref();
setInterval(() => {}, 5).unref();

async function main() {
  await new Promise((done) =>
    fs.stat(".", () => {
      setImmediate(() => {
        log("immediate 1");
        process.nextTick(log, "tick in immediate");
        setImmediate(() => done(log("immediate 3")));
      });
      setImmediate(log, "immediate 2");
      clearImmediate(setImmediate(log, "cleared"));
      Promise.resolve().then(() => (log("microtask"), process.nextTick(log, "tick from microtask")));
      queueMicrotask(() => log("microtask 2"));
      process.nextTick(() => (log("tick"), process.nextTick(log, "nested tick")));
    })
  );

  await new Promise((done) =>
    setTimeout(() => {
      setTimeout(() => done(log("timeout")));
      setImmediate(log, "immediate before it");
    })
  );

  const timer = setTimeout(log, 1, "cleared by number");
  clearTimeout(+timer);
  log([timer.hasRef(), timer.unref().hasRef()]);
  await new Promise((done) => {
    let count = 0;
    const again = setTimeout(() => ++count < 3 ? again.refresh() : done(log(`refreshed ${count}`)), 1);
  });

  let spinning = true;
  setTimeout(() => spinning = false, 2);
  while (spinning) await timers.setImmediate();
  spinning = true;
  setTimeout(() => spinning = false, 2);
  while (spinning) await fs.promises.stat(".");
  log("timers are not starved");

  log(await timers.setTimeout(1, "value"));
  log(await promisify(setTimeout)(1, "promisified"));
  const controller = new AbortController();
  setTimeout(() => controller.abort(), 1);
  log(await timers.setTimeout(1e6, 0, controller).catch((error) => `${error.name} ${error.code}`));
  let ticks = 0;
  for await (const value of timers.setInterval(1, "interval")) if (log(value), ++ticks === 2) break;

  const storage = new AsyncLocalStorage();
  const request = (id, delay) =>
    storage.run(id, async () => {
      await timers.setTimeout(delay);
      await fs.promises.stat(".");
      const inTimer = await new Promise((done) => setTimeout(() => done(storage.getStore()), 1));
      const inCallback = await new Promise((done) => fs.stat(".", () => done(storage.getStore())));
      return [storage.getStore(), inTimer, inCallback, storage.exit(() => storage.getStore())];
    });
  log(JSON.stringify(await Promise.all([request("a", 3), request("b", 1)])));
  log([storage.getStore(), storage.run("bound", () => AsyncResource.bind(() => storage.getStore()))()]);

  setTimeout(() => {
    throw new Error("from a timer");
  });
  await timers.setTimeout(20);
  Promise.reject("nobody listens");
  await timers.setTimeout(5);

  const keep = setTimeout(() => {}, 1e6);
  log(await new Promise((done) => (process.once("SIGUSR2", done), process.kill(process.pid, "SIGUSR2"))));
  clearTimeout(keep);
  process.exitCode = 3;
}
main();
