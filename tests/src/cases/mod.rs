//! The cases, one topic a file.

use crate::harness::Case;

mod smoke;
mod support;

/// The cases of every topic.
#[rustfmt::skip] // One topic a line.
pub(crate) const TOPICS: &[&[Case]] = &[
    smoke::CASES,
];
