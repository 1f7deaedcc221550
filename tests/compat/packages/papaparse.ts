import { Readable } from "node:stream";
import Papa from "papaparse";

const rows = Readable.from(['name;n\n"a;', 'b";1\nc;2\n']).pipe(Papa.parse(Papa.NODE_STREAM_INPUT, { header: true, dynamicTyping: true }));
console.log(Papa.unparse(await rows.toArray()));
