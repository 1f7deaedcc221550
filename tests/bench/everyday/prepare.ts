// Fills a folder with what the jobs of jobs.sh work on.

const TREE = { folders: 90, filesInEach: 30, maxFileBytes: 16 << 10 } as const;
const REPOSITORY_FILES = 300;
const COMMITS = 1500;
const LONG_AGO = new Date("2020-01-01");
const MAKE_TARGETS = 15;

/** Python's library is the text. Each file has the start of one module. */
function sampleTexts(root: string): Uint8Array[] {
  const library = `${root}/usr/lib/python3.11`;
  return [...Deno.readDirSync(library)]
    .filter(({ name, isFile }) => isFile && name.endsWith(".py"))
    .map(({ name }) => `${library}/${name}`).sort()
    .map((path) => Deno.readFileSync(path).subarray(0, TREE.maxFileBytes));
}

function makefile(): string {
  const outputs = Array.from({ length: MAKE_TARGETS }, (_, index) => `${index}.out`);
  return `all: ${outputs.join(" ")}\n\tcat $^ >$@\n%.out: %.py\n\tsed -e '/^ *#/d' $< >$@\n`;
}

function git(repository: string, ...args: string[]): void {
  const { success, stderr } = new Deno.Command("git", { args, cwd: repository }).outputSync();
  if (!success) throw new Error(`git ${args[0]} failed: ${new TextDecoder().decode(stderr)}`);
}

export function prepare(share: string, root: string): void {
  const texts = sampleTexts(root);
  let written = 0;
  const fill = (folder: string, count: number): void => {
    Deno.mkdirSync(`${share}/${folder}`, { recursive: true });
    for (let index = 0; index < count; index++) {
      const path = `${share}/${folder}/${index}.py`;
      Deno.writeFileSync(path, texts[written++ % texts.length]!);
      // Git reads a file again and again if it is as new as the index.
      Deno.utimeSync(path, LONG_AGO, LONG_AGO);
    }
  };
  for (let index = 0; index < TREE.folders; index++) {
    fill(`tree/${index % 10}/${index}`, TREE.filesInEach);
  }

  fill("project", MAKE_TARGETS);
  Deno.writeTextFileSync(`${share}/project/Makefile`, makefile());

  const repository = `${share}/repository`;
  fill("repository", REPOSITORY_FILES);
  git(repository, "init", "--quiet");
  git(repository, "config", "user.name", "benchmark");
  git(repository, "config", "user.email", "benchmark@example.com");
  git(repository, "add", ".");
  git(repository, "commit", "--quiet", "--message", "first");

  const inserts = Array.from({ length: COMMITS }, (_, n) => `INSERT INTO rows VALUES (${n});\n`);
  const sql = `CREATE TABLE rows (n);\n${inserts.join("")}SELECT sum(n) FROM rows;\n`;
  Deno.writeTextFileSync(`${share}/commits.sql`, sql);

  for (const name of ["jobs.sh", "configure.sh", "small.c"]) {
    Deno.copyFileSync(`${import.meta.dirname}/${name}`, `${share}/${name}`);
  }
}
