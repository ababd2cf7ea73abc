//! Serving a page and driving it in headless Chromium.

mod chromium;
mod devtools;
mod page;
mod server;

pub use chromium::{find, locate};
pub use devtools::TimedOut;
pub use page::Page;
pub use server::{Server, Site};
