//! GPU conformance cases, the same ones natively and in a browser.
//!
//! The README of this crate says how to add one.

mod cases;
pub mod harness;
