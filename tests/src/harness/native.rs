//! The native runner: libtest's command line over the cases.

use std::process::ExitCode;

use anyhow::Result;
use libtest_mimic::{Arguments, Completion, Trial};

use super::case::{Case, Outcome};
use super::settings::Settings;
use super::{property, translate};

/// Runs the cases that the command line selects.
pub fn main() -> Result<ExitCode> {
    Settings::load(&|name| std::env::var(name).ok())?;
    let print_panic = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        print_panic(panic);
        if let Some(round) = property::interrupted_round() {
            eprintln!("{round}");
        }
    }));

    let arguments = Arguments::from_args();
    let conclusion = libtest_mimic::run(&arguments, Case::all().map(trial).collect());
    if Settings::get().translation.is_some() && !arguments.list {
        println!("shader variants translated: {}", translate::count());
    }
    Ok(conclusion.exit_code())
}

fn trial(case: &'static Case) -> Trial {
    // Joining waits for a driver's thread-local destructors, which must not run during the exit.
    let run = || {
        let thread = std::thread::spawn(|| pollster::block_on(case.run()));
        thread
            .join()
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    };
    Trial::ignorable_test(case.name(), move || match run() {
        Outcome::Passed => Ok(Completion::Completed),
        Outcome::Skipped(reason) => Ok(Completion::ignored_with(reason)),
        Outcome::Failed(message) => Err(message.into()),
    })
}
