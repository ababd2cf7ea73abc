//! Finding, starting and stopping the browser.

use std::env;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use crate::process::{self, SHORT};
use crate::setup::Need;

const SETTING: &str = "TINPLATE_BROWSER";

const BROWSER: Need = Need {
    name: "Chromium",
    packages: &["chromium"],
    elsewhere: "install Chromium, Chrome or Edge, and set TINPLATE_BROWSER to its path if it is not on PATH",
};

const PROGRAMS: [&str; 4] = [
    "chromium",
    "google-chrome",
    "chromium-browser",
    "microsoft-edge",
];

const USUAL_PLACES: [&str; 4] = [
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "/Applications/Chromium.app/Contents/MacOS/Chromium",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
];

const FLAGS: &[&str] = &[
    "--headless",
    "--remote-debugging-port=0",
    "--window-size=1024,768",
    "--enable-unsafe-webgpu",
    // We keep the time ourselves, and a software driver on a busy machine is slow.
    "--disable-gpu-watchdog",
    // Containers have very little shared memory.
    "--disable-dev-shm-usage",
    // The browser has no business with anything but our server.
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-proxy-server",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-sync",
];

/// Headless Chromium cannot count on a GPU under Linux. A canvas needs all four of these.
const SOFTWARE_FLAGS: &[&str] = &[
    "--use-webgpu-adapter=swiftshader",
    "--enable-features=Vulkan",
    "--use-vulkan=swiftshader",
    "--use-angle=swiftshader",
];

/// The browser's path, if the machine has one.
pub fn find() -> Option<PathBuf> {
    let usual = || {
        USUAL_PLACES
            .iter()
            .map(PathBuf::from)
            .find(|path| path.exists())
    };
    env::var_os(SETTING)
        .map(PathBuf::from)
        .or_else(|| PROGRAMS.into_iter().find_map(process::find))
        .or_else(usual)
}

/// The browser's path, after installing it if need be.
pub fn locate() -> Result<PathBuf> {
    let path = BROWSER.locate(find)?;
    ensure!(
        path.is_file(),
        "{SETTING} is {}, which is not a file",
        path.display()
    );
    Ok(path)
}

/// A running browser with an empty profile. Dropping it ends the one and deletes the other.
pub(super) struct Chromium {
    child: Child,
    profile: PathBuf,
}

impl Chromium {
    pub(super) fn start(program: &Path, scratch: &Path) -> Result<Self> {
        static STARTED: AtomicU32 = AtomicU32::new(0);
        let number = STARTED.fetch_add(1, Ordering::Relaxed);
        let profile = scratch.join(format!("browser-{}-{number}", std::process::id()));
        if profile.exists() {
            fs::remove_dir_all(&profile)?;
        }
        fs::create_dir_all(&profile)?;

        let mut command = Command::new(program);
        command
            .args(FLAGS)
            .arg(format!("--user-data-dir={}", profile.display()));
        if cfg!(target_os = "linux") {
            command.args(SOFTWARE_FLAGS);
        }
        // Chromium refuses to start its sandbox as root.
        if process::is_root() {
            command.arg("--no-sandbox");
        }
        command
            .arg("about:blank")
            .stdin(Stdio::null())
            .stdout(Stdio::null());
        let child = process::spawn(command.stderr(File::create(profile.join("log"))?))?;
        Ok(Self { child, profile })
    }

    /// Waits for the port and path of the DevTools socket.
    pub(super) fn endpoint(&mut self) -> Result<(u16, String)> {
        let read = |name| fs::read_to_string(self.profile.join(name)).unwrap_or_default();
        let endpoint = process::poll(SHORT, || {
            if let Some(status) = self.child.try_wait()? {
                bail!(
                    "the browser ended as it started ({status}):\n{}",
                    read("log")
                );
            }
            let text = read("DevToolsActivePort");
            let lines = text.split_once('\n');
            Ok(lines.and_then(|(port, path)| Some((port.parse().ok()?, path.trim().to_owned()))))
        })?;
        endpoint.with_context(|| {
            format!(
                "the browser did not start within {SHORT:?}:\n{}",
                read("log")
            )
        })
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        // A page asks its browser to close first, which also ends the browser's own children.
        let ended = process::wait(&mut self.child, Duration::from_secs(10));
        let removed = process::poll(Duration::from_secs(5), || {
            Ok(fs::remove_dir_all(&self.profile).ok())
        });
        if ended.is_err() || !matches!(removed, Ok(Some(()))) {
            eprintln!(
                "xtask: could not clear away the browser in {}",
                self.profile.display()
            );
        }
    }
}
