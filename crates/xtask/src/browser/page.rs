//! A page in a browser of its own.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use serde_json::{Value, json};

use super::chromium::Chromium;
use super::devtools::{self, DevTools};
use crate::process::{self, SHORT};
use crate::workspace::Workspace;

pub struct Page {
    devtools: DevTools,
    report: Value,
    _browser: Chromium,
}

impl Page {
    /// Starts `browser`, loads `url`, and waits for the page to report.
    ///
    /// A page reports by setting `globalThis.ready` to a promise. If that rejects, so does this.
    pub fn open(workspace: &Workspace, browser: &Path, url: &str) -> Result<Self> {
        let mut browser = Chromium::start(browser, &workspace.scratch)?;
        let (port, path) = browser.endpoint()?;
        let devtools = DevTools::connect(port, &path)?;
        let mut page = Self {
            devtools,
            report: Value::Null,
            _browser: browser,
        };
        match page.load(url) {
            Ok(report) => page.report = report,
            Err(error) => bail!(
                "{url} did not load: {error:#}\n{}",
                page.take_console().join("\n")
            ),
        }
        Ok(page)
    }

    /// The value of the page's `ready` promise.
    pub fn report(&self) -> &Value {
        &self.report
    }

    /// Evaluates JavaScript, awaits it if it is a promise, and returns its value. Past the limit,
    /// the error is a [`super::TimedOut`].
    pub fn evaluate(&mut self, expression: &str, limit: Duration) -> Result<Value> {
        let parameters =
            json!({ "expression": expression, "awaitPromise": true, "returnByValue": true });
        let mut reply = self.devtools.call("Runtime.evaluate", parameters, limit)?;
        if let Some(details) = reply.get("exceptionDetails") {
            bail!("{}", devtools::describe_exception(details));
        }
        Ok(reply["result"]["value"].take())
    }

    /// What the page shows, as a PNG file's bytes.
    pub fn screenshot(&mut self) -> Result<Vec<u8>> {
        let reply = self
            .devtools
            .call("Page.captureScreenshot", json!({}), SHORT)?;
        let data = reply["data"]
            .as_str()
            .context("the browser sent no picture")?;
        Ok(data_encoding::BASE64.decode(data.as_bytes())?)
    }

    /// The console's messages since the last call, the browser's WebGPU warnings among them.
    pub fn take_console(&mut self) -> Vec<String> {
        std::mem::take(&mut self.devtools.console)
    }

    fn load(&mut self, url: &str) -> Result<Value> {
        let devtools = &mut self.devtools;
        let tab = devtools.call(
            "Target.createTarget",
            json!({ "url": "about:blank" }),
            SHORT,
        )?;
        let attach = json!({ "targetId": tab["targetId"], "flatten": true });
        devtools.session =
            Some(devtools.call("Target.attachToTarget", attach, SHORT)?["sessionId"].take());
        for method in ["Inspector.enable", "Log.enable", "Runtime.enable"] {
            devtools.call(method, json!({}), SHORT)?;
        }
        let navigation = devtools.call("Page.navigate", json!({ "url": url }), SHORT)?;
        ensure!(
            navigation["errorText"].is_null(),
            "{}",
            navigation["errorText"]
        );

        let is_set = "globalThis.ready instanceof Promise";
        process::poll(SHORT, || {
            Ok((self.evaluate(is_set, SHORT)? == true).then_some(()))
        })?
        .context("it never set `globalThis.ready` to a promise")?;
        self.evaluate("globalThis.ready", SHORT)
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        self.devtools.session = None;
        // A browser that does not take the hint is killed when its handle drops.
        let _ = self
            .devtools
            .call("Browser.close", json!({}), Duration::from_secs(5));
    }
}
