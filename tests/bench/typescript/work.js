// Real work for popular packages. Deno and SOS both run this file: `work.js PACKAGE`. It prints the
// milliseconds of the import and of the work, and a digest of the results.

const words = (count, seed) =>
  Array.from({ length: count }, (_, index) => `w${(seed * 31 + index * 17) % 997}`);
const records = Array.from({ length: 500 }, (_, id) => ({
  id,
  name: words(2, id).join(" "),
  group: `g${id % 23}`,
  tags: words(4, id + 1),
  price: (id * 7919) % 1000 / 10,
}));
const markdown = records.map(({ name, tags, id }) =>
  `## ${name}\n\n${words(30, id).join(" ")} *${tags[0]}* [${tags[1]}](/${id}) \`${tags[2]}\`\n\n` +
  tags.map((tag) => `- **${tag}**`).join("\n")
).join("\n\n");
const program = (type) =>
  records.slice(0, 200).map(({ id, tags }) =>
    `export function f${id}(list${type}, limit = ${id}) { let sum = 0;
      for (const { ${tags[0]}: n } of list) if (n < limit) sum += n * 2; else sum--;
      return { sum, names: list.map((it${type}) => \`\${it.name}!\`) }; }`
  ).join("\n");

/** Each gives how many rounds take about a second, and one round. */
const WORK = {
  "marked": ({ marked }) => [30, () => marked.parse(markdown)],
  "yaml": ({ parse, stringify }) => [12, () => parse(stringify(records))],
  "lodash-es": (_) => [600, () =>
    _.mapValues(
      _.groupBy(_.cloneDeep(records), "group"),
      (group) => _.uniq(_.flatMap(_.sortBy(group, "price"), "tags")),
    )],
  "date-fns": (
    { addDays, format, parseISO },
  ) => [
    200,
    () =>
      records.map(({ id }) =>
        format(addDays(parseISO("2020-01-01T12:00"), id), "EEEE, do MMM yyyy")
      ),
  ],
  "ejs": ({ default: ejs }) => [800, () =>
    ejs.render(
      `<% for (const { name, tags } of records) { %><li><%= name %>: <%= tags.join() %><% } %>`,
      { records },
    )],
  "ajv": ({ default: Ajv }) => [150, () => {
    const properties = { id: { type: "integer" }, tags: { type: "array", uniqueItems: true } };
    const items = { type: "object", required: ["id", "name"], properties };
    return new Ajv().compile({ type: "array", items })(records);
  }],
  "acorn": (
    { parse },
  ) => [150, () => parse(program(""), { ecmaVersion: "latest", sourceType: "module" }).body.length],
  "typescript": (
    { default: ts },
  ) => [10, () => ts.transpileModule(program(": any"), {}).outputText],
};

const [name] = Deno.args;
const start = performance.now();
const library = await import(name);
const imported = performance.now();
const [rounds, round] = WORK[name](library);
let result;
for (let count = 0; count < rounds; count++) result = round();
const worked = performance.now();
let digest = 0;
for (const character of JSON.stringify(result)) {
  digest = (digest * 31 + character.charCodeAt(0)) | 0;
}
console.log(JSON.stringify({ load: imported - start, work: worked - imported, digest }));
