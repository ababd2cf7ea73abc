//! The cases, one topic a file.

use crate::harness::Case;

mod aliasing;
mod aliasing_in_draws;
mod atomics;
mod compute_setters;
mod demos;
mod generated;
mod grids;
mod layouts;
mod merging;
mod offsets;
mod reflection;
mod smoke;
mod streams;
mod support;
mod variants;

/// The cases of every topic.
#[rustfmt::skip] // One topic a line.
pub(crate) const TOPICS: &[&[Case]] = &[
    demos::CASES,
    merging::random::CASES,
    merging::rules::CASES,
    aliasing::CASES,
    aliasing_in_draws::CASES,
    atomics::CASES,
    compute_setters::CASES,
    generated::CASES,
    grids::CASES,
    layouts::CASES,
    offsets::CASES,
    reflection::CASES,
    smoke::CASES,
    variants::CASES,
    streams::bindings::CASES,
    streams::descriptors::CASES,
    streams::draws::CASES,
    streams::field::CASES,
    streams::formats::CASES,
    streams::meshes::CASES,
    streams::stage_in::CASES,
    streams::tables::CASES,
];
