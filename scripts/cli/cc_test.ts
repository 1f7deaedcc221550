import assert from "node:assert/strict";
import { COMPILER, scratch } from "../../tests/c/support.ts";
import { needs } from "../../tests/support/tools.ts";
import { timeLimit } from "../../tests/support/time_limit.ts";

/** Calls one of cc.ts's commands in a new process, as if typed in `folder`. */
async function typed(folder: string, command: string, args: string[], env = {}) {
  const script = `import { ${command} } from "${import.meta.resolve("./cc.ts")}";
    Deno.exit(await ${command}(${JSON.stringify(args)}));`;
  const { code, stdout, stderr } = await new Deno.Command(Deno.execPath(), {
    signal: timeLimit(),
    args: ["eval", script],
    env: { INIT_CWD: folder, ...env },
  }).output();
  return { code, output: new TextDecoder().decode(stdout) + new TextDecoder().decode(stderr) };
}

Deno.test("a missing compiler is named, with the cure", async () => {
  await using folder = await scratch();
  const { code, output } = await typed(folder.path, "cc", ["a.c"], {
    PATH: folder.path,
    SOS_CACHE: folder.path,
  });
  assert.match(output, /^sos cc: .*aarch64-linux-gnu-gcc is not on PATH.*apt install/);
  assert.equal(code, 127);
});

Deno.test(
  "compiling and linking apart, with relative paths and no usable cache",
  needs(COMPILER, "qemu-aarch64"),
  async () => {
    await using folder = await scratch();
    Deno.writeTextFileSync(
      `${folder.path}/a.c`,
      `
    #include <math.h>
    #include <sos.h>
    #include <sos/kernel.h>
    int main(int argc, char **argv) { return argv[1] ? sos_my_id() : pow(argc + 1, argc + 2); }`,
    );
    const compiled = await typed(folder.path, "cc", ["-std=c99", "-Wall", "-c", "a.c"]);
    assert.deepEqual(compiled, { code: 0, output: "" });
    const linked = await typed(folder.path, "cc", ["a.o"], {
      SOS_CACHE: `${folder.path}/a.c/cache`,
    });
    assert.deepEqual(linked, { code: 0, output: "" });

    const elsewhere = (...args: string[]) =>
      new Deno.Command("qemu-aarch64", {
        signal: timeLimit(),
        args: [`${folder.path}/a.out`, ...args],
      }).output();
    assert.equal((await elsewhere()).code, 8);
    assert.match(
      new TextDecoder().decode((await elsewhere("call")).stderr),
      /start it with `sos run`/,
    );
  },
);

Deno.test("the compiler's complaint and status come through", needs(COMPILER), async () => {
  await using folder = await scratch();
  const { code, output } = await typed(folder.path, "cc", ["missing.c"]);
  assert.match(output, /missing\.c: No such file/);
  assert.equal(code, 1);
});

Deno.test("header prints a module's protocols, or says that it has none", async () => {
  const protocols = `${import.meta.dirname}/../../libsos/protocol`;
  assert.match(
    (await typed(protocols, "header", ["timer.ts"])).output,
    /SOS_METHOD\(timer_sos_usleep,/,
  );
  assert.deepEqual(await typed(protocols, "header", ["../abi/errno.ts"]), {
    code: 1,
    output: "sos header: ../abi/errno.ts: it exports no protocol\n",
  });
});
