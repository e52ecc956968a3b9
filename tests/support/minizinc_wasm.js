// MiniZinc's WebAssembly build as a command. Files that the arguments name are copied in and out.
const fs = require("fs"), path = require("path"), vm = require("vm");
const dist = process.env.MINIZINC_WASM;
const files = {}, outputs = [];
const inner = (file) => "/minizinc" + path.resolve(file);
function copy(file) {
  if (fs.statSync(file).isDirectory()) return fs.readdirSync(file).forEach((name) => copy(path.join(file, name)));
  let text = fs.readFileSync(file, "utf8");
  if (file.endsWith(".msc")) {
    const solver = JSON.parse(text);
    copy(solver.mznlib);
    text = JSON.stringify({ ...solver, mznlib: inner(solver.mznlib) });
  }
  files[path.resolve(file).slice(1)] = text;
}
const args = process.argv.slice(2).map((word, i, all) => {
  if (!word.startsWith("/")) return word;
  if (/^--(fzn|ozn|output-paths-to-file)$/.test(all[i - 1])) outputs.push(word.slice(1));
  copy(fs.existsSync(word) ? word : path.dirname(word));
  return inner(word);
});
const local = (url) => path.join(dist, path.basename(String(url)));
let handler;
Object.assign(globalThis, {
  self: globalThis, location: { href: "file:///worker.js", pathname: "/" },
  WorkerGlobalScope: function () {}, importScripts() {},
  addEventListener: (_, listener) => (handler = listener),
  fetch: async (url) => new Response(fs.readFileSync(local(url)), { headers: { "Content-Type": "application/wasm" } }),
  postMessage(message) {
    if (message.type === "stdout" || message.type === "stderr") fs.writeSync(message.type === "stdout" ? 1 : 2, message.value.replaceAll("/minizinc/", "/"));
    if (message.type !== "exit") return;
    fs.writeSync(1, message.stdout || "");
    fs.writeSync(2, message.stderr || "");
    for (const [name, text] of Object.entries(message.outputFiles || {}))
      if (text !== null) fs.writeFileSync("/" + name, text.replaceAll("/minizinc/", "/"));
    process.exit(message.code);
  },
});
const stdin = args.includes("--ozn-file") ? [...fs.readFileSync(0)].reverse() : [];
globalThis.nextByte = () => stdin.pop() ?? null;
const source = fs.readFileSync(local("minizinc-worker.js"), "utf8").replace("FS.init(null,", "FS.init(nextByte,");
vm.runInThisContext(`(function (require, __dirname) {${source}\n})`)(require, dist);
(async () => {
  await handler({ data: { wasmURL: local("minizinc.wasm"), dataURL: local("minizinc.data") } });
  await handler({ data: { args, files, outputFiles: outputs } });
})();
