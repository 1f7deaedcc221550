import * as cheerio from "cheerio";

const $ = cheerio.load('<ul><li class="a"><a href="/1">One &amp; all</a><li><a href="/2">Two</a></ul>');
$("li:not(.a) a").addClass("new").after("<i>!</i>");
console.log($("a").map((_, link) => [[$(link).attr("href"), $(link).text()]]).get(), $.html());
console.log(cheerio.loadBuffer(Buffer.from('<meta charset="latin1"><p>caf\xe9', "latin1"))("p").text());
