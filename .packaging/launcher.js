#!/usr/bin/env node
// Runs the binary from the package that npm installed for this platform, and ends as it does.
"use strict";

const { spawnSync } = require("node:child_process");

/**
 * @param {string} message
 * @returns {never}
 */
function fail(message) {
  console.error(`git-trust: ${message}`);
  process.exit(2);
}

/** @returns {string} */
function binary() {
  const name = `git-trust-${process.platform}-${process.arch}`;
  try {
    return require.resolve(`${name}/bin/git-trust${process.platform === "win32" ? ".exe" : ""}`);
  } catch {
    return fail(
      `the package ${name} is not installed. Install git-trust again, with its optional dependencies. ` +
        "If this platform has no package, as Linux with musl has none, build git-trust with cargo.",
    );
  }
}

const { error, signal, status } = spawnSync(binary(), process.argv.slice(2), { stdio: "inherit" });
if (error) {
  fail(`cannot run its binary: ${error.message}`);
}
// Node.js ignores some signals, and a killed check must not count as passed.
process.exitCode = status ?? 2;
if (signal) {
  process.kill(process.pid, signal);
}
