//! The cases, one topic a file.

use crate::harness::Case;

mod aliasing;
mod aliasing_in_draws;
mod atomics;
mod blit;
mod compute_setters;
mod demos;
mod endurance;
mod errors;
mod generated;
mod grids;
mod host;
mod kit;
mod layouts;
mod limits;
mod merging;
mod offsets;
mod reflection;
mod render;
mod sequences;
mod smoke;
mod streams;
mod strict;
mod support;
mod textures;
mod threads;
mod variants;

/// The cases of every topic.
#[rustfmt::skip] // One topic a line.
pub(crate) const TOPICS: &[&[Case]] = &[
    aliasing::CASES,
    aliasing_in_draws::CASES,
    atomics::CASES,
    blit::buffers::CASES,
    blit::mipmaps::CASES,
    blit::textures::CASES,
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
    host::imports::CASES,
    host::interop::CASES,
    host::labels::CASES,
    host::ordering::CASES,
    host::surfaces::CASES,
    kit::CASES,
    layouts::CASES,
    limits::CASES,
    merging::random::CASES,
    merging::rules::CASES,
    offsets::CASES,
    reflection::CASES,
    render::bundles::CASES,
    render::depth_stencil::CASES,
    render::indirect::CASES,
    render::passes::CASES,
    render::split::CASES,
    render::state::CASES,
    sequences::CASES,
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
    textures::compressed::CASES,
    textures::sampling::CASES,
    textures::transfers::CASES,
    textures::views::CASES,
    threads::CASES,
    variants::CASES,
];
