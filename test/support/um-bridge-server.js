import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

/** Serves one model on loopback while `use` runs. `answer` may return a status and a body in place of a route's. */
export async function withBridge(given, use, answer = () => undefined) {
  const routes = { Info: () => ({ protocolVersion: 1.0, models: ["forward"] }), ...given };
  const server = createServer(async (request, response) => {
    const question = request.method === "POST" ? await json(request) : undefined;
    const [status, body] = answer(request.url, question) ?? [
      200,
      JSON.stringify(routes[request.url.slice(1)](question)),
    ];
    response.writeHead(status).end(body);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  try {
    await use(`http://127.0.0.1:${server.address().port}`, server);
  } finally {
    server.close().closeAllConnections();
  }
}
