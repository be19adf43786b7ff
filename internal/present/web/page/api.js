// Calls to the HTTP/JSON API. Paths are relative, so that a proxy may serve the page beneath a prefix.

export const UNAUTHENTICATED = 16;
export const UNAVAILABLE = 14;

// ApiError is a gRPC status.
export class ApiError extends Error {
  constructor({ code, message }) {
    super(message);
    this.code = code;
  }
}

const unreachable = (message = "The server cannot be reached.") => new ApiError({ code: UNAVAILABLE, message });

export const setToken = (token) => sessionStorage.setItem("token", token);
export const hasToken = () => Boolean(sessionStorage.getItem("token"));

const headers = () => (hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem("token")}` } : {});

function failure(status, text) {
  try {
    const body = JSON.parse(text);
    return new ApiError(body.error ?? body);
  } catch {
    return unreachable(`The server answered ${status}.`); // a proxy's page, not a status
  }
}

export async function request(path, options = {}) {
  const response = await fetch(`v1/${path}`, { ...options, headers: headers() }).catch(() => Promise.reject(unreachable()));
  if (!response.ok) throw failure(response.status, await response.text());
  return response;
}

export const get = async (path) => (await request(path)).json();
export const post = async (path, body) => (await request(path, { method: "POST", body: JSON.stringify(body) })).json();

// stream yields the messages of a streaming call.
export async function* stream(path) {
  const reader = (await request(path)).body.pipeThrough(new TextDecoderStream()).getReader();
  for (let rest = ""; ; ) {
    const { done, value } = await reader.read().catch(() => Promise.reject(unreachable()));
    if (done) return;
    const lines = (rest + value).split("\n");
    rest = lines.pop();
    for (const { result, error } of lines.filter(Boolean).map((line) => JSON.parse(line))) {
      if (error) throw new ApiError(error);
      yield result;
    }
  }
}

// upload uses XMLHttpRequest, because fetch tells nothing of an upload's progress.
export function upload(file, query, onProgress) {
  return new Promise((resolve, reject) => {
    const call = new XMLHttpRequest();
    call.open("POST", `v1/traces?${query}`);
    for (const header of Object.entries(headers())) call.setRequestHeader(...header);
    call.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    call.onload = () => (call.status === 200 ? resolve(JSON.parse(call.responseText)) : reject(failure(call.status, call.responseText)));
    call.onerror = () => reject(unreachable("The upload was cut off. The server is gone, or has refused the log: try its first lines to see why."));
    call.send(file);
  });
}
