import { EventEmitter, once } from "node:events";

class Queue extends EventEmitter {
  push(job: string): void {
    setImmediate(() => this.emit("done", job.toUpperCase()));
  }
}
const queue = new Queue();
queue.push("print");
console.log(await once(queue, "done"));
