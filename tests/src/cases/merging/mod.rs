//! Runs of draws that become one instanced draw, and runs that must not.

mod scene;
mod script;

pub mod random;
pub mod rules;
