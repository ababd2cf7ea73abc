//! Compiling for another platform.
//!
//! The usual way is rustup's standard library for the target. Where rustup cannot download one,
//! Debian's packaged compiler builds it from source.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::process::{self, SHORT};
use crate::setup::Need;
use crate::workspace::Workspace;

pub const WASM: &str = "wasm32-unknown-unknown";

const DEBIAN_RUST: Need = Need {
    name: "the target's standard library",
    packages: &["rustc-web", "cargo-web", "rust-web-src"],
    elsewhere: "add the target with `rustup target add`",
};

const DEBIAN_CLIPPY: Need = Need {
    name: "clippy for Debian's compiler",
    packages: &["rust-web-clippy"],
    elsewhere: DEBIAN_RUST.elsewhere,
};

/// A cargo command, such as `check`, that compiles for `target`.
pub fn cargo_for(workspace: &Workspace, target: &str, subcommand: &str) -> Result<Command> {
    let mut command = if has_std(target) || (!DEBIAN_RUST.packages_installed() && add_std(target)) {
        workspace.cargo(&[subcommand])
    } else {
        debian_cargo(subcommand).with_context(|| format!("cannot compile for {target}"))?
    };
    command
        .current_dir(&workspace.root)
        .args(["--target", target]);
    Ok(command)
}

fn has_std(target: &str) -> bool {
    rustc_path(&["--print=target-libdir", "--target", target]).is_ok_and(|folder| folder.exists())
}

fn add_std(target: &str) -> bool {
    if process::find("rustup").is_none() {
        return false;
    }
    eprintln!("xtask: the standard library for {target} is missing, so rustup will install it");
    let limit = Duration::from_secs(300);
    if let Err(error) = process::run(
        Command::new("rustup").args(["target", "add", target]),
        limit,
    ) {
        eprintln!("xtask: {error:#}");
    }
    has_std(target)
}

fn debian_cargo(subcommand: &str) -> Result<Command> {
    DEBIAN_RUST.ensure(|| DEBIAN_RUST.packages_installed())?;
    let cargo = "/usr/bin/cargo";
    let mut command = if subcommand == "clippy" {
        DEBIAN_CLIPPY.ensure(|| DEBIAN_CLIPPY.packages_installed())?;
        // `cargo clippy` would find rustup's clippy first.
        Command::new("/usr/bin/cargo-clippy")
    } else {
        Command::new(cargo)
    };
    command
        .args([subcommand, "-Zbuild-std=std,panic_abort"])
        .env("CARGO", cargo)
        .env("RUSTC", "/usr/bin/rustc")
        .env("RUSTC_BOOTSTRAP", "1");
    // Debian's compiler has no wasm linker of its own.
    let host_libraries = rustc_path(&["--print=target-libdir"])?;
    let linker = host_libraries.with_file_name("bin").join("rust-lld");
    if linker.exists() {
        command.env("CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER", linker);
    }
    Ok(command)
}

fn rustc_path(arguments: &[&str]) -> Result<PathBuf> {
    let text = process::output(Command::new("rustc").args(arguments), SHORT)?;
    Ok(Path::new(text.trim()).to_owned())
}
