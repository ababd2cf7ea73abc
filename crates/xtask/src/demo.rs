//! `cargo xtask demo` and `cargo xtask bench`.

use std::ffi::OsString;
use std::process::{Command, ExitCode};

use anyhow::Result;

use crate::driver::{self, Driver};
use crate::process;
use crate::workspace::{self, Profile, Workspace};

const BINARY: &str = "tinplate-demo";

pub fn demo(workspace: &Workspace, arguments: &[OsString]) -> Result<ExitCode> {
    let environment = driver::prepare_default()?;
    run(binary(workspace, Profile::Dev)?
        .args(arguments)
        .envs(environment))
}

pub fn bench(
    workspace: &Workspace,
    driver: Option<Driver>,
    arguments: &[OsString],
) -> Result<ExitCode> {
    let environment = driver.map_or_else(driver::prepare_default, Driver::select)?;
    run(binary(workspace, Profile::Release)?
        .arg("bench")
        .args(arguments)
        .envs(environment))
}

/// The command keeps the caller's folder, which their paths are relative to.
fn binary(workspace: &Workspace, profile: Profile) -> Result<Command> {
    let mut cargo = workspace.cargo(&["build", "--workspace", "--bin", BINARY]);
    Ok(Command::new(workspace::build(
        cargo.args(profile.flag()),
        BINARY,
    )?))
}

/// There is no time limit, as a window stays open for as long as its user likes.
fn run(command: &mut Command) -> Result<ExitCode> {
    let status = process::spawn(command)?.wait()?;
    match status.code().and_then(|code| u8::try_from(code).ok()) {
        // The demo has given its own message.
        Some(code) => Ok(code.into()),
        None => anyhow::bail!("{BINARY} crashed ({status})"),
    }
}
