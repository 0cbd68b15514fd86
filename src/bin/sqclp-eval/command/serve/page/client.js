// Talks to the server.

import { byId } from "./elements.js";

const RECONNECT_MS = 1000;

/** An integer that JavaScript would round, such as a 64-bit id, keeps its digits. */
const exactly = (_, value, context) =>
  Number.isInteger(value) && !Number.isSafeInteger(value) && JSON.rawJSON ? JSON.rawJSON(context.source) : value;

let prompt = null;

function askForToken() {
  prompt ??= new Promise((resolve) => {
    const dialog = byId("token-dialog");
    const closed = () => {
      sessionStorage.setItem("token", byId("token").value.replace(/[^!-~]/g, ""));
      prompt = null;
      resolve();
    };
    dialog.addEventListener("close", closed, { once: true });
    dialog.showModal();
  });
  return prompt;
}

async function send(path, body, signal) {
  const token = sessionStorage.getItem("token");
  const headers = token ? { authorization: `Bearer ${token}` } : {};
  const post = body && { method: "POST", body: JSON.stringify(body) };
  const response = await fetch(`v1/${path}`, { headers, signal, ...post });
  if (response.status === 401) {
    if (token === sessionStorage.getItem("token")) await askForToken();
    return send(path, body, signal);
  }
  if (!response.ok) throw Object.assign(new Error(response.statusText), await response.json());
  return response;
}

/** A GET without a body, and a POST with one. An error has the server's diagnostics. */
export const request = async (path, body, signal) => JSON.parse(await (await send(path, body, signal)).text(), exactly);

/** Calls `current` with the number of each commit, and again after each reconnection. `EventSource` cannot send a token. */
export async function follow(current, lost) {
  try {
    const reader = (await send("changes?brief=true")).body.pipeThrough(new TextDecoderStream()).getReader();
    let pending = "";
    for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
      const lines = (pending + chunk.value).split("\n");
      pending = lines.pop();
      const id = lines.findLast((line) => line.startsWith("id:"));
      if (id) current(id.slice(3).trim());
    }
  } catch {
    // A failure is shown in the same way as the end of the stream.
  }
  lost();
  setTimeout(follow, RECONNECT_MS, current, lost);
}
