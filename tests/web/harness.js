// Runs one case at a time for `cargo xtask test browser`, and reports how it ended.
//
// WebGPU is watched from here rather than from Rust, so that every device is covered, and so that
// errors which the library catches still show the browser's own words.

import init, * as wasm from "./pkg/tinplate_tests.js";

// One mistake in a loop would otherwise bury its own first message.
const MOST_PROBLEMS = 5;

if (!navigator.gpu) throw new Error("this browser has no WebGPU");
await init();

// What is known of the case in progress.
let current;

function wrap(prototype, name, after) {
  const original = prototype[name];
  prototype[name] = function (...parameters) {
    return after(original.apply(this, parameters), ...parameters);
  };
}

wrap(GPUAdapter.prototype, "requestDevice", async (request) => {
  const { devices, problems, notes } = current;
  const device = await request;
  devices.push(device);
  device.addEventListener("uncapturederror", ({ error }) => {
    problems.push(`uncaptured WebGPU error: ${error.message}`);
  });
  device.lost.then(({ reason, message }) => {
    (reason === "destroyed" ? notes : problems).push(`the device was lost: ${message}`);
  });
  return device;
});

wrap(GPUDevice.prototype, "createShaderModule", (module, { code }) => {
  const { notes, pending } = current;
  const noteErrors = ({ messages }) => {
    const errors = messages.filter(({ type }) => type === "error");
    if (errors.length === 0) return;
    const lines = code.split("\n").map((line, index) => `${String(index + 1).padStart(4)} ${line}`);
    const causes = messages.map((m) => `line ${m.lineNum}:${m.linePos} ${m.type}: ${m.message}`);
    notes.push(["the browser refused this shader:", ...lines, ...causes].join("\n"));
  };
  pending.push(module.getCompilationInfo().then(noteErrors));
  return module;
});

// The library returns what its error scopes catch from a later call, which a case may never make.
wrap(GPUDevice.prototype, "popErrorScope", (verdict) => {
  const owner = current;
  const noteError = (error) => {
    if (!error) return;
    const list = owner.expectsRefusals ? owner.notes : owner.problems;
    list.push(`WebGPU error in an error scope: ${error.message}`);
  };
  owner.pending.push(verdict.then(noteError, () => {}));
  return verdict;
});

globalThis.expectRefusals = () => (current.expectsRefusals = true);

// After any of these, the module's memory cannot be trusted with another case.
globalThis.reportPanic = (message) => current.crash(message);
addEventListener("error", ({ error, message }) => current.crash(error?.stack ?? message));
addEventListener("unhandledrejection", ({ reason }) => current.crash(reason?.stack ?? `${reason}`));

// Errors arrive after the calls that caused them. A reply to a later call comes behind them all.
async function drain(device) {
  device.pushErrorScope("validation");
  await Promise.allSettled([device.popErrorScope(), device.queue.onSubmittedWorkDone()]);
}

export const prepare = wasm.prepare;

// Resolves to { outcome: "passed" | "skipped" | "failed" | "crashed", message }.
export async function run(name) {
  const { promise, resolve } = Promise.withResolvers();
  const crash = (message) => resolve({ outcome: "crashed", message });
  current = { devices: [], problems: [], notes: [], pending: [], crash };
  wasm.run(name).then(
    (reason) => resolve({ outcome: reason ? "skipped" : "passed", message: reason ?? "" }),
    (error) => resolve({ outcome: "failed", message: `${error}` }),
  );
  const { outcome, message } = await promise;

  const { devices, problems, notes, pending } = current;
  await Promise.allSettled([...pending, ...devices.map(drain)]);
  await new Promise((resume) => setTimeout(resume));
  // wgpu leaves devices to the garbage collector, which is in no hurry.
  for (const device of devices) device.destroy();

  const well = outcome === "passed" || outcome === "skipped";
  if (well && problems.length === 0) return { outcome, message };
  const parts = [...notes.slice(0, MOST_PROBLEMS), ...problems.slice(0, MOST_PROBLEMS)];
  if (!well) parts.push(message);
  return { outcome: well ? "failed" : outcome, message: parts.join("\n") };
}
