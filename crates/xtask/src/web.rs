//! `cargo xtask web`.

use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::browser::{self, Page, Server, Site};
use crate::wasm;
use crate::workspace::{Profile, Workspace};

#[derive(clap::Args)]
pub struct Options {
    /// The port on 127.0.0.1; 0 takes any free one
    #[arg(long, default_value_t = 8080)]
    port: u16,
    /// Build with optimisations
    #[arg(long)]
    release: bool,
    /// Instead of serving on, open the page in a headless browser and save its picture
    #[arg(long, value_name = "PNG", conflicts_with = "port")]
    screenshot: Option<PathBuf>,
}

pub fn run(workspace: &Workspace, options: &Options) -> Result<()> {
    let site = build(workspace, Profile::from_release_flag(options.release))?;
    let Some(path) = &options.screenshot else {
        let server = Server::start(site, options.port)?;
        println!(
            "Serving the demo at {} until you press Ctrl-C",
            server.url()
        );
        return server.serve_forever();
    };
    let server = Server::start(site, 0)?;
    let mut page = Page::open(workspace, &browser::locate()?, server.url())?;
    std::fs::write(path, page.screenshot()?)?;
    println!(
        "The page reported {}\nSaved {}",
        page.report(),
        path.display()
    );
    Ok(())
}

/// Builds the demo. Its page imports `./pkg/tinplate_demo.js`.
pub fn build(workspace: &Workspace, profile: Profile) -> Result<Site> {
    let pages = workspace.root.join("examples/web");
    ensure!(
        pages.join("index.html").exists(),
        "{} has no index.html",
        pages.display()
    );
    let package = wasm::build(workspace, "tinplate-demo", profile)?;
    Ok(Site { pages, package })
}
