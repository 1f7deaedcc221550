let size = 0;
for await (const chunk of process.stdin) size += chunk.length;
await Deno.stdout.write(new TextEncoder().encode(`${size} bytes, terminal: ${Deno.stdin.isTerminal()}\n`));
