// Requests to the server. A refusal is thrown as an Error with the server's words, and with the
// status as its `cause`.

export async function request(method, path, body) {
  const sent = body === undefined || body instanceof Blob ? body : JSON.stringify(body);
  // `keepalive` lets notes be saved while the tab closes. It takes at most 64 kB.
  const keepalive = method === "PATCH" && sent.length < 15000;
  const response = await fetch(path, { method, body: sent, keepalive }).catch(() => null);
  if (!response) throw new Error("rtmon is not running. Start it again.");
  const cause = response.status;
  if (cause === 401)
    throw new Error("rtmon has been restarted. Use the page that it opened.", { cause });
  const reply = await response.json().catch(() => undefined);
  if (response.ok && reply !== undefined) return reply;
  throw new Error(reply?.error ?? "rtmon could not do that.", { cause });
}

export const get = (path) => request("GET", path);
export const post = (path, body) => request("POST", path, body);
