//! The cases, one topic a file.

use crate::harness::Case;

mod aliasing;
mod aliasing_in_draws;
mod atomics;
mod compute_setters;
mod demos;
mod endurance;
mod errors;
mod generated;
mod grids;
mod kit;
mod layouts;
mod limits;
mod merging;
mod offsets;
mod reflection;
mod sequences;
mod smoke;
mod streams;
mod strict;
mod support;
mod threads;
mod variants;
mod blit;
mod host;
mod merging;
mod render;
mod smoke;
mod streams;
mod support;
mod textures;

/// The cases of every topic.
#[rustfmt::skip] // One topic a line.
pub(crate) const TOPICS: &[&[Case]] = &[
    aliasing::CASES,
    aliasing_in_draws::CASES,
    atomics::CASES,
    compute_setters::CASES,
    demos::CASES,
    endurance::CASES,
    errors::copies::CASES,
    errors::device::CASES,
    errors::passes::CASES,
    errors::pipelines::CASES,
    errors::resources::CASES,
    errors::shaders::CASES,
    errors::tables::CASES,
    generated::CASES,
    grids::CASES,
    kit::CASES,
    layouts::CASES,
    limits::CASES,
    merging::random::CASES,
    merging::rules::CASES,
    offsets::CASES,
    reflection::CASES,
    sequences::CASES,
    blit::buffers::CASES,
    blit::mipmaps::CASES,
    blit::textures::CASES,
    host::interop::CASES,
    host::labels::CASES,
    host::ordering::CASES,
    host::surfaces::CASES,
    merging::random::CASES,
    merging::rules::CASES,
    render::bundles::CASES,
    render::depth_stencil::CASES,
    render::indirect::CASES,
    render::passes::CASES,
    render::split::CASES,
    render::state::CASES,
    smoke::CASES,
    streams::bindings::CASES,
    streams::descriptors::CASES,
    streams::draws::CASES,
    streams::field::CASES,
    streams::formats::CASES,
    streams::meshes::CASES,
    streams::stage_in::CASES,
    streams::tables::CASES,
    strict::CASES,
    threads::CASES,
    variants::CASES,
    textures::compressed::CASES,
    textures::sampling::CASES,
    textures::transfers::CASES,
    textures::views::CASES,
];
