import React, { Suspense, use, useState } from "react";
import { renderToReadableStream, renderToString } from "react-dom/server";

const Counter = ({ from }: { from: number }) => <b title="n">{useState(from)[0]} &lt; 9</b>;
console.log(renderToString(<ul>{[1, 2].map((n) => <li key={n}><Counter from={n} /></li>)}</ul>));

const late = new Promise((resolve) => setTimeout(resolve, 5, "late"));
const Late = () => <p>{use(late)}</p>;
const stream = await renderToReadableStream(<main><Suspense><Late /></Suspense></main>);
await stream.allReady;
console.log(await new Response(stream).text());
