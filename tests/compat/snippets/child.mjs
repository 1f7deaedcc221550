// The child of the snippets about processes. Its first argument says what it does.
import process from "node:process";

const [task, ...rest] = process.argv.slice(2);
if (task === "tell") {
  console.log(JSON.stringify([rest, process.env.GIVEN, process.cwd()]));
  console.error("complaint");
  process.exitCode = Number(rest[0]) || 0;
} else if (task === "copy") {
  process.stdin.pipe(process.stdout);
} else {
  if (task === "trap") process.on("SIGTERM", () => process.exit(9));
  console.log("ready");
  setInterval(() => {}, 1000);
}
