import { execa, execaSync } from "execa";

const { stdout, exitCode } = await execa("echo one; echo two", { shell: true, lines: true });
console.log(stdout, exitCode, execaSync("exit 3", { shell: true, reject: false }).exitCode);
