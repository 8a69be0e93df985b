// Requests to the gateway, and the token that goes with them.

import { forget, recall, remember } from "./stored.js";

const PATIENCE_MS = { GET: 4000, POST: 15000 };
let token = recall("token");

export class Refused extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const hasToken = () => Boolean(token);

export function setToken(text, keep) {
  token = text;
  forget("token");
  if (text) remember("token", text, keep);
}

export const get = (path, query = {}) => ask("GET", `${path}?${new URLSearchParams(query)}`);
export const post = (path, body) => ask("POST", path, JSON.stringify(body));

async function ask(method, path, body) {
  const headers = body ? { "Content-Type": "application/json" } : {};
  // A header holds bytes, so a token beyond ASCII goes as its UTF-8.
  if (token) headers.Authorization = `Bearer ${String.fromCharCode(...new TextEncoder().encode(token))}`;
  let response, answer;
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS[method]);
    response = await fetch(`api/${path}`, { method, headers, body, signal });
    answer = await response.json();
  } catch {
    const doubt = method === "POST" ? ", so this may not have been done; check, and try again" : "";
    throw new Refused(0, `the gateway did not answer${doubt}`);
  }
  if (!response.ok) throw new Refused(response.status, answer.error ?? `the gateway answered ${response.status}`);
  return answer;
}
