import { setToken } from "./api.js";
import { byId, guarded } from "./dom.js";
import { showExperiment } from "./experiment.js";
import { showHome } from "./home.js";

const id = new URLSearchParams(location.search).get("experiment");
const start = () => (id ? showExperiment(id) : showHome());

byId("sign-in").onsubmit = guarded(() => {
  const token = byId("token").value.trim();
  if (/[^!-~]/.test(token)) throw new Error("A token has only printable ASCII characters, and no spaces.");
  setToken(token);
  return start();
});
guarded(start)();
