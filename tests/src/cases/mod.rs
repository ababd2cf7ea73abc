//! The cases, one topic a file.

use crate::harness::Case;

mod merging;
mod smoke;
mod streams;
mod support;

/// The cases of every topic.
#[rustfmt::skip] // One topic a line.
pub(crate) const TOPICS: &[&[Case]] = &[
    merging::random::CASES,
    merging::rules::CASES,
    smoke::CASES,
    streams::bindings::CASES,
    streams::descriptors::CASES,
    streams::draws::CASES,
    streams::field::CASES,
    streams::formats::CASES,
    streams::meshes::CASES,
    streams::stage_in::CASES,
    streams::tables::CASES,
];
