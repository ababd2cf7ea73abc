//! Finding programs and running them, never for longer than a limit.

use std::io::Read;
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, Result, bail, ensure};

/// The limit for a build or an installation.
pub const LONG: Duration = Duration::from_secs(60 * 60);
/// The limit for a program that only answers a question.
pub const SHORT: Duration = Duration::from_secs(120);

/// The path of a program on `PATH`.
pub fn find(program: &str) -> Option<PathBuf> {
    let file = format!("{program}{}", env::consts::EXE_SUFFIX);
    env::split_paths(&env::var_os("PATH")?)
        .map(|folder| folder.join(&file))
        .find(|path| path.is_file())
}

pub fn is_root() -> bool {
    cfg!(unix) && output(Command::new("id").arg("-u"), SHORT).is_ok_and(|id| id.trim() == "0")
}

/// Runs a command on our own terminal. It must succeed.
pub fn run(command: &mut Command, limit: Duration) -> Result<()> {
    let status = wait(&mut spawn(command)?, limit)?;
    check(command, status, limit)
}

/// Runs a command and returns its standard output. It must succeed.
pub fn output(command: &mut Command, limit: Duration) -> Result<String> {
    let mut child = spawn(command.stdin(Stdio::null()).stdout(Stdio::piped()))?;
    let text = Collector::start(child.stdout.take().expect("it was asked for"));
    check(command, wait(&mut child, limit)?, limit)?;
    text.finish()
}

/// Runs a command and returns both of its streams as one text, with no status if time ran out.
pub fn capture(mut command: Command, limit: Duration) -> Result<(Option<ExitStatus>, String)> {
    let (reader, writer) = std::io::pipe()?;
    command
        .stdin(Stdio::null())
        .stdout(writer.try_clone()?)
        .stderr(writer);
    let mut child = spawn(&mut command)?;
    // The command holds the writing ends, and the reader finishes only once they are closed.
    drop(command);
    let text = Collector::start(reader);
    Ok((wait(&mut child, limit)?, text.finish()?))
}

pub fn spawn(command: &mut Command) -> Result<Child> {
    command
        .spawn()
        .with_context(|| format!("could not start `{}`", describe(command)))
}

/// Waits for a child. Past the limit, kills it and returns no status.
pub fn wait(child: &mut Child, limit: Duration) -> Result<Option<ExitStatus>> {
    let status = poll(limit, || Ok(child.try_wait()?))?;
    if status.is_none() {
        child.kill()?;
        child.wait()?;
    }
    Ok(status)
}

/// Calls `attempt` until it gives a value or time runs out.
pub fn poll<T>(
    limit: Duration,
    mut attempt: impl FnMut() -> Result<Option<T>>,
) -> Result<Option<T>> {
    let start = Instant::now();
    loop {
        let value = attempt()?;
        if value.is_some() || start.elapsed() > limit {
            return Ok(value);
        }
        thread::sleep(Duration::from_millis(10));
    }
}

fn check(command: &Command, status: Option<ExitStatus>, limit: Duration) -> Result<()> {
    let Some(status) = status else {
        bail!("`{}` did not finish within {limit:?}", describe(command));
    };
    ensure!(
        status.success(),
        "`{}` failed ({status})",
        describe(command)
    );
    Ok(())
}

fn describe(command: &Command) -> String {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    words
        .map(|word| word.to_string_lossy())
        .collect::<Vec<_>>()
        .join(" ")
}

/// Drains a pipe on a thread, so that its writer never blocks.
struct Collector(mpsc::Receiver<std::io::Result<Vec<u8>>>);

impl Collector {
    fn start(mut pipe: impl Read + Send + 'static) -> Self {
        let (sender, receiver) = mpsc::channel();
        thread::spawn(move || {
            let mut bytes = Vec::new();
            // No one listens if the command has already failed.
            let _ = sender.send(pipe.read_to_end(&mut bytes).map(|_| bytes));
        });
        Self(receiver)
    }

    fn finish(self) -> Result<String> {
        let bytes = self
            .0
            .recv_timeout(SHORT)
            .context("a program kept its output open")??;
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}
