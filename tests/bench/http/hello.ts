const options = { hostname: "127.0.0.1", port: Number(Deno.args[0]), onListen() {} };

Deno.serve(options, () => new Response("Hello, world"));
