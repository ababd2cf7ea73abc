//! Tests that need files, an environment of their own, or no GPU at all.

#![cfg(not(target_family = "wasm"))]

mod allocations;
mod devices;
mod images;
mod values;

use std::process::Command;

const IN_CHILD: &str = "TINPLATE_TEST_CHILD";

/// Whether this process has `variables` set for the calling test. If not, it runs that test again
/// in one that has, since a test may not change its own environment.
fn has_environment(variables: &[(&str, &str)]) -> bool {
    if std::env::var_os(IN_CHILD).is_some() {
        return true;
    }
    let thread = std::thread::current();
    let output = Command::new(std::env::current_exe().unwrap())
        .args(["--exact", thread.name().unwrap()])
        .env(IN_CHILD, "1")
        .envs(variables.iter().copied())
        .output()
        .unwrap();
    let text = String::from_utf8_lossy(&output.stdout);
    assert!(text.contains("ok. 1 passed"), "{text}");
    false
}
