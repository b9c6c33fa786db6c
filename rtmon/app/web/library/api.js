// Requests to the app's server. A refusal is thrown as an Error with the server's words.

export async function request(method, path, body) {
  let response;
  try {
    const plain = body === undefined || body instanceof Blob;
    // `keepalive` lets notes be saved while the tab closes. It takes at most 64 kB.
    const sent = plain ? body : JSON.stringify(body);
    const keepalive = method === "PATCH" && sent.length < 15000;
    response = await fetch(path, { method, body: sent, keepalive });
  } catch {
    throw new Error("rtmon is not running. Start it again.");
  }
  if (response.status === 401) {
    throw new Error("rtmon has been restarted. Use the page that it opened.");
  }
  const reply = await response.json().catch(() => ({}));
  if (!response.ok) throw new Error(reply.error ?? "rtmon could not do that.");
  return reply;
}

export const get = (path) => request("GET", path);
export const post = (path, body) => request("POST", path, body);

/** Call `step` now, and again `ms` after each call ends, until `signal` aborts or it gives false. */
export async function repeat(signal, ms, step) {
  while (!signal.aborted && (await step().catch(() => true)) !== false) {
    await new Promise((resolve) => setTimeout(resolve, ms));
  }
}
