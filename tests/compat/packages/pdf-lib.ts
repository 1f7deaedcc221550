import { PDFDocument, StandardFonts } from "pdf-lib";

const document = await PDFDocument.create({ updateMetadata: false });
const font = await document.embedFont(StandardFonts.Helvetica);
document.addPage([200, 100]).drawText("Invoice 7", { font });
const back = await PDFDocument.load(await document.save());
console.log(back.getPageCount(), back.getPage(0).getSize(), font.widthOfTextAtSize("Invoice 7", 12));
