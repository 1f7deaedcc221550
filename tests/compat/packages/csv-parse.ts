import { Readable } from "node:stream";
import { parse } from "csv-parse";

const parser = Readable.from(['\ufeffname,n\n"a ""b', '""",1\nc,2\n']).pipe(parse({ bom: true, columns: true, cast: true }));
for await (const record of parser) console.log(record);
