//! `cargo xtask test`: the workspace's own tests, and the GPU cases on each target.

mod browser;
mod display;
mod faults;
mod native;
mod report;
mod web_demo;

use std::time::Duration;

use anyhow::{Result, ensure};
use clap::ValueEnum;

use self::browser::BrowserRunner;
use self::native::NativeRunner;
use self::report::{Outcome, Tally};
use self::web_demo::WithWebDemo;
use crate::driver::{self, Driver};
use crate::process::{self, LONG};
use crate::setup::{Need, Unavailable};
use crate::workspace::{Profile, Workspace};

const SPIRV_VAL: Need = Need {
    name: "spirv-val",
    packages: &["spirv-tools"],
    elsewhere: "install SPIRV-Tools",
};

const TEST_MODELS: Need = Need {
    name: "assimp's set of test models",
    packages: &["assimp-testmodels"],
    elsewhere: "only Debian's package is looked for",
};

#[derive(clap::Args)]
pub struct Options {
    /// What to run. Without it: the unit tests, then the cases on all that this machine has
    run: Option<Run>,
    /// Run only the tests whose names contain this
    filter: Option<String>,
    /// Build with optimisations, for long runs
    #[arg(long)]
    release: bool,
    /// The seed of the property tests
    #[arg(long)]
    seed: Option<u64>,
    /// How many rounds each property test makes, in place of its quick count
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: Option<u32>,
    /// The time limit of one case [default: 300, or a day with --rounds]
    #[arg(long, value_name = "SECONDS")]
    timeout: Option<u64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Run {
    /// The workspace's unit, integration and doc tests
    Unit,
    /// The cases on Vulkan, at the adapter's limits
    Vulkan,
    /// The cases on Metal, at the adapter's limits
    Metal,
    /// The cases on Direct3D 12, at the adapter's limits
    Dx12,
    /// The cases at WebGPU's default limits, with each shader translated to MSL, HLSL and SPIR-V
    Portable,
    /// The cases on OpenGL
    Gl,
    /// The cases on Chromium's software Vulkan driver
    Swiftshader,
    /// The cases on WebGPU, in headless Chromium
    Browser,
    /// Check that errors, panics, crashes and hangs fail their case
    Harness,
}

/// Takes a case's name and how it ended.
type Report<'a> = &'a mut dyn FnMut(&str, Outcome);

/// Lists cases and runs them.
trait Runner {
    fn list(&mut self) -> Result<Vec<String>>;

    /// Runs each named case and reports it as it ends. No failure of a case is an error here.
    fn run(&mut self, names: &[String], limit: Duration, report: Report) -> Result<()>;

    /// A line for the summary.
    fn remark(&self) -> Option<String> {
        None
    }
}

/// The settings of the harness, by the names that it gives them.
type Settings = Vec<(&'static str, String)>;

pub fn run(workspace: &Workspace, options: &Options) -> Result<()> {
    if let Some(run) = options.run {
        return options.execute(workspace, run);
    }
    let mut closing = Vec::new();
    let (mut failed, mut reached_a_gpu) = (Vec::new(), false);
    for run in Run::usual() {
        match options.execute(workspace, run) {
            Ok(()) => reached_a_gpu |= run != Run::Unit,
            Err(error) if error.is::<Unavailable>() => {
                closing.push(format!("left out {}: {error:#}", run.name()))
            }
            Err(error) => {
                eprintln!("error: {error:#}");
                failed.push(run.name());
            }
        }
    }
    closing.iter().for_each(|line| println!("{line}"));
    ensure!(
        failed.is_empty(),
        "these runs failed: {}",
        failed.join(", ")
    );
    ensure!(reached_a_gpu, "the GPU cases ran nowhere");
    Ok(())
}

impl Run {
    fn usual() -> impl Iterator<Item = Self> {
        let own = match Driver::NATIVE {
            Driver::Metal => Some(Self::Metal),
            Driver::Dx12 => Some(Self::Dx12),
            _ => None,
        };
        let everywhere = [Self::Vulkan, Self::Portable, Self::Gl, Self::Browser];
        [Self::Unit].into_iter().chain(own).chain(everywhere)
    }

    fn name(self) -> String {
        self.to_possible_value()
            .expect("none is hidden")
            .get_name()
            .to_owned()
    }
}

impl Options {
    fn execute(&self, workspace: &Workspace, run: Run) -> Result<()> {
        println!("\n== {} ==", run.name());
        let profile = Profile::from_release_flag(self.release);
        let mut settings = self.settings(run);
        let driver = match run {
            Run::Unit => return self.unit_tests(workspace, profile),
            Run::Harness => return faults::check(workspace, profile),
            Run::Browser => {
                let cases = BrowserRunner::new(workspace, profile, settings)?;
                return self.cases(
                    run,
                    &mut WithWebDemo {
                        cases,
                        workspace,
                        profile,
                    },
                );
            }
            Run::Vulkan => Driver::Vulkan,
            Run::Metal => Driver::Metal,
            Run::Dx12 => Driver::Dx12,
            Run::Portable => Driver::NATIVE,
            Run::Gl => Driver::Gl,
            Run::Swiftshader => Driver::SwiftShader,
        };
        if run == Run::Portable {
            settings.push(("TINPLATE_TRANSLATE", translation()?.to_owned()));
        }
        self.cases(
            run,
            &mut NativeRunner::new(workspace, profile, driver, settings)?,
        )
    }

    fn settings(&self, run: Run) -> Settings {
        let portable = matches!(run, Run::Portable | Run::Browser);
        let limits = if portable { "portable" } else { "adapter" };
        let mut settings = vec![("TINPLATE_LIMITS", limits.to_owned())];
        settings.extend(self.seed.map(|seed| ("TINPLATE_SEED", seed.to_string())));
        settings.extend(
            self.rounds
                .map(|rounds| ("TINPLATE_ROUNDS", rounds.to_string())),
        );
        settings
    }

    fn unit_tests(&self, workspace: &Workspace, profile: Profile) -> Result<()> {
        // The examples in the docs use a GPU.
        let environment = driver::prepare_default()?;
        // Without them, the mesh demo's sweep is skipped, by name.
        match TEST_MODELS.ensure(|| TEST_MODELS.packages_installed()) {
            Err(error) if error.is::<Unavailable>() => {}
            outcome => outcome?,
        }
        let integration = workspace
            .test_targets
            .iter()
            .filter(|name| *name != native::TARGET);
        let mut compiled = vec!["--lib".to_owned(), "--bins".to_owned()];
        compiled.extend(integration.map(|name| format!("--test={name}")));
        for targets in [compiled, vec!["--doc".to_owned()]] {
            let mut cargo = workspace.cargo(&["test", "--workspace", "--no-fail-fast"]);
            cargo
                .args(targets)
                .args(profile.flag())
                .args(["--", "--quiet"])
                .args(&self.filter);
            process::run(cargo.envs(environment.clone()), LONG)?;
        }
        Ok(())
    }

    fn cases(&self, run: Run, runner: &mut dyn Runner) -> Result<()> {
        let filter = self.filter.as_deref().unwrap_or_default();
        let mut names = runner.list()?;
        names.retain(|name| name.contains(filter));
        ensure!(!names.is_empty(), "no case has `{filter}` in its name");

        let default_limit = if self.rounds.is_some() {
            24 * 60 * 60
        } else {
            300
        };
        let limit = Duration::from_secs(self.timeout.unwrap_or(default_limit));
        let mut tally = Tally::default();
        runner.run(&names, limit, &mut |name, outcome| {
            tally.record(name, outcome)
        })?;
        runner.remark().inspect(|remark| println!("{remark}"));
        tally.conclude(&run.name())
    }
}

/// The harness's word for the best check of SPIR-V that the machine can make.
fn translation() -> Result<&'static str> {
    match SPIRV_VAL.locate(|| process::find("spirv-val")) {
        Ok(_) => Ok("spirv-val"),
        Err(error) if error.is::<Unavailable>() => {
            println!("left out the check of the SPIR-V: {error}");
            Ok("naga")
        }
        Err(error) => Err(error),
    }
}
