import { buffer } from "node:stream/consumers";
import { PassThrough } from "node:stream";
import JSZip from "jszip";

const zip = new JSZip().file("docs/a.txt", "é".repeat(5000), { date: new Date(1e12) });
const bytes = await buffer(zip.generateNodeStream({ compression: "DEFLATE" }).pipe(new PassThrough()));
const back = await JSZip.loadAsync(bytes);
console.log(bytes.length, Object.keys(back.files), (await back.file("docs/a.txt")!.async("string")).length);
