// Text from the server enters the page only as text nodes, and so is never read as markup.

import { UNAUTHENTICATED, hasToken } from "./api.js";

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function showView(id) {
  for (const view of ["sign-in", "home", "experiment"]) byId(view).hidden = view !== id;
}

// withoutApiNames drops from a message's leading field what the form does not show.
const withoutApiNames = (message) => message.replace(/^(id: |options\.|rules\.)/, "").replace(/^(\w+)\[\d+\]/, "$1");

// guarded returns a handler that shows what goes wrong in work, and keeps its button down meanwhile.
export const guarded = (work) => async (event) => {
  event?.preventDefault();
  const button = event?.submitter ?? event?.target.closest("button") ?? {};
  button.disabled = true;
  byId("error").hidden = true;
  try {
    await work(event);
  } catch (error) {
    const needsToken = error.code === UNAUTHENTICATED;
    if (needsToken) showView("sign-in");
    byId("error").textContent = needsToken ? "The token is wrong." : withoutApiNames(error.message);
    byId("error").hidden = needsToken && !hasToken();
  } finally {
    button.disabled = false;
  }
};

export const count = (number, noun) => `${Number(number).toLocaleString("en")} ${noun}${Number(number) === 1 ? "" : "s"}`;

// word returns "running" for STATE_RUNNING.
export const word = (value) => value.slice(value.indexOf("_") + 1).toLowerCase();
