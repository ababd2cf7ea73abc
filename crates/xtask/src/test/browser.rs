//! Runs the cases in a browser, through the page in `tests/web`.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::Result;
use serde_json::{Value, json};

use super::{Outcome, Report, Runner, Settings};
use crate::browser::{self, Page, Server, Site, TimedOut};
use crate::process::SHORT;
use crate::wasm;
use crate::workspace::{Profile, Workspace};

pub struct BrowserRunner<'a> {
    workspace: &'a Workspace,
    browser: PathBuf,
    settings: Value,
    /// Kept from case to case, until one of them crashes or hangs it.
    page: Option<Page>,
    server: Server,
}

impl<'a> BrowserRunner<'a> {
    pub fn new(workspace: &'a Workspace, profile: Profile, settings: Settings) -> Result<Self> {
        let browser = browser::locate()?;
        let site = Site {
            pages: workspace.root.join("tests/web"),
            package: wasm::build(workspace, "tinplate-tests", profile)?,
        };
        Ok(Self {
            workspace,
            browser,
            settings: settings.into_iter().collect(),
            page: None,
            server: Server::start(site, 0)?,
        })
    }

    /// Returns a fresh page and the names of its cases.
    fn open(&self) -> Result<(Page, Vec<String>)> {
        let mut page = Page::open(self.workspace, &self.browser, self.server.url())?;
        let names = page.evaluate(&format!("harness.prepare({})", self.settings), SHORT)?;
        Ok((page, serde_json::from_value(names)?))
    }

    fn run_one(&mut self, name: &str, limit: Duration) -> Result<Outcome> {
        let mut page = match self.page.take() {
            Some(page) => page,
            None => self.open()?.0,
        };
        let reply = page.evaluate(&format!("harness.run({})", json!(name)), limit);
        let console = page.take_console().join("\n");
        let reply = match reply {
            Ok(reply) => reply,
            Err(error) if error.is::<TimedOut>() => return Ok(Outcome::hung(limit, &console)),
            Err(error) => return Ok(Outcome::Failed(format!("{error:#}\n{console}"))),
        };
        if reply["outcome"] != "crashed" {
            self.page = Some(page);
        }
        let message = reply["message"].as_str().unwrap_or_default().to_owned();
        Ok(match reply["outcome"].as_str() {
            Some("passed") => Outcome::Passed,
            Some("skipped") => Outcome::Skipped(message),
            _ => Outcome::Failed(message),
        })
    }
}

impl Runner for BrowserRunner<'_> {
    fn list(&mut self) -> Result<Vec<String>> {
        let (page, names) = self.open()?;
        self.page = Some(page);
        Ok(names)
    }

    fn run(&mut self, names: &[String], limit: Duration, report: Report) -> Result<()> {
        for name in names {
            report(name, self.run_one(name, limit)?);
        }
        Ok(())
    }
}
