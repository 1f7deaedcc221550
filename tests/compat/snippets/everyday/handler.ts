async function handle(request: Request): Promise<Response> {
  const { items } = await request.json();
  return Response.json({ user: new URL(request.url).searchParams.get("user"), count: items.length });
}
const response = await handle(new Request("https://shop.test/?user=7", { method: "POST", body: '{"items":[1,2]}' }));
console.log(response.status, response.headers, await response.json());
