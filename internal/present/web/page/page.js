import { showAdviceForm } from "./advise.js";
import { setToken } from "./api.js";
import { byId, guarded } from "./dom.js";
import { showExperiment } from "./experiment.js";
import { showHome } from "./home.js";

const query = new URLSearchParams(location.search);
const id = query.get("experiment");
const start = id ? () => showExperiment(id) : query.has("advise") ? showAdviceForm : showHome;

byId("sign-in").onsubmit = guarded(() => {
  const token = byId("token").value.trim();
  if (/[^!-~]/.test(token)) throw new Error("A token has only printable ASCII characters, and no spaces.");
  setToken(token);
  return start();
});
guarded(start)();
