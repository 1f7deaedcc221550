import { buffer } from "node:stream/consumers";
import * as archiver from "archiver";
import JSZip from "jszip";

const archive = archiver.ZipArchive ? new archiver.ZipArchive() : archiver.default("zip");
archive.append("text", { name: "a.txt" }).directory(`${import.meta.dirname}/../node_modules/semver/classes`, "classes").finalize();
const zip = await JSZip.loadAsync(await buffer(archive), { checkCRC32: true });
console.log(Object.keys(zip.files).sort(), await zip.file("a.txt")!.async("string"));
