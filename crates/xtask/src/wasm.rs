//! Builds a member's library for the browser.

use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::process::{self, LONG};
use crate::toolchain::{self, WASM};
use crate::workspace::{self, Profile, Workspace};

/// Selects, for cargo, the program that writes a module's JavaScript.
pub const GLUE: [&str; 3] = ["--package=xtask", "--bin=wasm-glue", "--features=wasm-glue"];

/// Returns a folder that holds `LIBRARY.js` and the wasm module that it loads.
pub fn build(workspace: &Workspace, package: &str, profile: Profile) -> Result<PathBuf> {
    let library = package.replace('-', "_");
    // The crate type is given here, as in the manifest it would cost every native build a link.
    let mut cargo = toolchain::cargo_for(workspace, WASM, "rustc")?;
    cargo
        .args(["--package", package, "--lib", "--crate-type=cdylib"])
        .args(profile.flag());
    let module = workspace::build(&mut cargo, &library)?;

    let folder = module.with_extension("pkg");
    let modified = |path: &PathBuf| path.metadata().and_then(|file| file.modified()).ok();
    if modified(&folder.join(format!("{library}.js"))) <= modified(&module) {
        let glue = workspace::build(workspace.cargo(&["build"]).args(GLUE), "wasm-glue")?;
        process::run(Command::new(glue).arg(&module).arg(&folder), LONG)?;
    }
    Ok(folder)
}
