// Reads a JSON list of runs, each {files, args}, and writes the list of their results, each {code, stdout, stderr}.
// On Node the package's own interface looks for a native MiniZinc, so this stands in for the browser of its worker.
const { readFileSync } = require("node:fs");
const { dirname, join } = require("node:path");

const script = require.resolve("minizinc/minizinc-worker.js");
const waiting = JSON.parse(readFileSync(0, "utf8"));
const results = [];
const inbox = new EventTarget();
const post = (data) => inbox.dispatchEvent(Object.assign(new Event("message"), { data }));

Object.assign(globalThis, {
  require,
  __filename: script,
  __dirname: dirname(script),
  addEventListener: inbox.addEventListener.bind(inbox),
  postMessage({ type, code, stdout = "", stderr = "", message = "" }) {
    if (type !== "ready") results.push({ code, stdout, stderr: stderr + message });
    else if (waiting.length) post(waiting.shift());
    else process.stdout.write(JSON.stringify(results), () => process.exit(0));
  },
});
require("node:vm").runInThisContext(readFileSync(script, "utf8"));
post({ wasmURL: join(dirname(script), "minizinc.wasm"), dataURL: join(dirname(script), "minizinc.data") });
