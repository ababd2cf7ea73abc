//! Mistakes in pipeline descriptors.

use anyhow::Result;
use tinplate::VertexFormat::{Float, Float4, UInt};
use tinplate::wgpu::{self, BlendState, TextureFormat};
use tinplate::{
    BufferLayout, ComputePipelineDescriptor, Device, ErrorKind, RenderPipelineDescriptor,
    StepFunction, VertexDescriptor,
};

use super::refuses;
use crate::cases::support::compute::kernel;
use crate::cases::support::draw::{COVER, RGBA8, descriptor};
use crate::cases::support::refusal::{blame, refused};
use crate::harness::cases;

cases! {
    kernels,
    vertex_descriptors,
    targets,
    stages_that_webgpu_refuses,
}

async fn kernels(device: Device) -> Result<()> {
    use ErrorKind::*;
    let check = |declarations: &str, size: &str, body: &str, kind, words: &[&str]| {
        let source =
            format!("{declarations} @compute @workgroup_size({size}) fn main() {{ {body} }}");
        refused(kernel(&device, &source), kind, words);
    };
    let two =
        "@group(0) @binding(2) var<uniform> a: u32; @group(1) @binding(2) var<storage> b: u32;";
    check(
        two,
        "1",
        "_ = a + b;",
        DuplicateIndex,
        &["`a` and `b`", "buffer index 2", "another index"],
    );
    check(
        "@group(0) @binding(31) var<uniform> a: u32;",
        "1",
        "_ = a;",
        IndexOutOfRange,
        &["`a`", "31", "is 30"],
    );
    check(
        "",
        "1024, 1024",
        "",
        LimitExceeded,
        &["[1024, 1024, 1]", "smaller groups"],
    );
    check(
        "override gain: f32;",
        "1",
        "_ = gain;",
        InvalidDescriptor,
        &["`gain`", "get_function_with_constants"],
    );
    check(
        "var<workgroup> w: array<u32, 1000000>;",
        "1",
        "w[0] = 1;",
        LimitExceeded,
        &["4000000 bytes"],
    );
    let large = "@group(0) @binding(0) var<uniform> big: array<vec4f, 100000000>;";
    check(
        large,
        "1",
        "_ = big[0];",
        LimitExceeded,
        &["`big`", "1600000000"],
    );

    let library = device.new_library_with_source(&format!(
        "{COVER}{two} @compute @workgroup_size(1) fn main() {{ _ = a; }}"
    ))?;
    let (main, vertex) = (
        library.get_function("main")?,
        library.get_function("vertex")?,
    );
    let moved = |index, name| ComputePipelineDescriptor::new(&main).argument_index(index, name);
    refuses!(device.new_compute_pipeline_state(&moved(0, "c")) => NotFound, "`c`", "\"a\"");
    refuses!(device.new_compute_pipeline_state(&moved(u32::MAX, "a")) => IndexOutOfRange, "4294967295");
    refuses!(device.new_compute_pipeline_state_with_function(&vertex) => InvalidDescriptor, "`vertex`", "compute");
    let swapped = RenderPipelineDescriptor::new(&main).color_format(0, RGBA8);
    refuses!(device.new_render_pipeline_state(&swapped) => InvalidDescriptor, "`main`", "vertex");
    Ok(())
}

async fn vertex_descriptors(device: Device) -> Result<()> {
    use ErrorKind::*;
    let source =
        "@vertex fn vertex(@location(3) at: vec4f) -> @builtin(position) vec4f { return at; }
                  @fragment fn fragment() {}";
    let base = descriptor(&device, source, RGBA8)?;
    let check = |vertices: VertexDescriptor, kind, words: &[&str]| {
        let descriptor = base.clone().vertex_descriptor(&vertices);
        refused(
            blame!(device.new_render_pipeline_state(&descriptor)),
            kind,
            words,
        );
    };
    let attribute =
        |format, offset, index| VertexDescriptor::new().attribute(3, format, offset, index);
    let (fixed, good) = (BufferLayout::new(16), attribute(Float4, 0, 1));
    check(
        VertexDescriptor::new(),
        InvalidDescriptor,
        &["`at: vec4<f32>`", "@location(3)"],
    );
    check(good.clone(), InvalidDescriptor, &["buffer 1", "no layout"]);
    check(
        attribute(UInt, 0, 1).layout(1, fixed),
        InvalidDescriptor,
        &["UInt", "`at`", "read it as u32"],
    );
    check(
        attribute(Float, 0, 31).layout(31, fixed),
        IndexOutOfRange,
        &["index 31", "0 to 30"],
    );
    check(
        attribute(Float, u32::MAX, 1).layout(1, fixed),
        Overflow,
        &["4294967295"],
    );
    check(
        good.clone().layout(1, fixed).layout(u32::MAX, fixed),
        IndexOutOfRange,
        &["4294967295"],
    );
    let stepping = |step, rate| good.clone().layout(1, fixed.step(step, rate));
    check(
        stepping(StepFunction::PerInstance, 0),
        InvalidDescriptor,
        &["rate 0", "at least 1"],
    );
    check(
        stepping(StepFunction::GridX, 1),
        InvalidDescriptor,
        &["GridX", "for kernels"],
    );
    for vertices in [
        stepping(StepFunction::PerInstance, u32::MAX),
        attribute(Float, u32::MAX - 4, 1).layout(1, BufferLayout::new(u32::MAX)),
    ] {
        device.new_render_pipeline_state(&base.clone().vertex_descriptor(&vertices))?;
    }
    Ok(())
}

async fn targets(device: Device) -> Result<()> {
    use ErrorKind::*;
    let source =
        format!("{COVER} @fragment fn fragment() -> @location(0) vec4f {{ return vec4(1.0); }}");
    let plain = descriptor(&device, &source, RGBA8)?;
    let base = || plain.clone();
    let check = |descriptor: RenderPipelineDescriptor, kind, words: &[&str]| {
        refused(
            blame!(device.new_render_pipeline_state(&descriptor)),
            kind,
            words,
        );
    };
    check(
        base().color_format(0, TextureFormat::R32Uint),
        InvalidDescriptor,
        &["R32Uint", "of u32"],
    );
    check(
        base().color_format(u32::MAX, RGBA8),
        IndexOutOfRange,
        &["4294967295"],
    );
    check(
        base().color_format(0, TextureFormat::Rgb9e5Ufloat),
        Unsupported,
        &["Rgb9e5Ufloat"],
    );
    check(
        base().color_blend(2, BlendState::REPLACE),
        InvalidDescriptor,
        &["attachment 2", "color_format"],
    );
    check(base().sample_count(0), Unsupported, &["count is 0"]);
    check(
        base().alpha_to_coverage_enabled(true),
        InvalidDescriptor,
        &["sample count"],
    );
    let stray = wgpu::ColorWrites::from_bits_retain(u32::MAX);
    check(
        base().color_write_mask(0, stray),
        InvalidDescriptor,
        &["attachment 0", "write mask"],
    );
    Ok(())
}

/// Each of these is valid WGSL, and wrong only as a stage of a pipeline.
async fn stages_that_webgpu_refuses(device: Device) -> Result<()> {
    use ErrorKind::*;
    let check = |source: &str, kind, words: &[&str]| -> Result<()> {
        let descriptor = descriptor(&device, source, RGBA8)?;
        refused(
            blame!(device.new_render_pipeline_state(&descriptor)),
            kind,
            words,
        );
        Ok(())
    };
    let fragment = |rest: &str| format!("{COVER} @fragment fn fragment{rest}");
    check(
        &fragment("(@location(1) uv: vec2f) {}"),
        InvalidDescriptor,
        &["`uv`", "@location(1)", "`vertex`"],
    )?;
    check(
        &fragment("() -> @builtin(frag_depth) f32 { return 0; }"),
        InvalidDescriptor,
        &["depth_stencil_format"],
    )?;
    check(
        &fragment("() -> @location(40) f32 { return 0; }"),
        LimitExceeded,
        &["@location(40)"],
    )?;
    let writer = "@group(0) @binding(4) var<storage, read_write> log: u32;
        @vertex fn vertex() -> @builtin(position) vec4f { log = 1; return vec4f(); }";
    let library = device.new_library_with_source(writer)?;
    refuses!(library.get_function("vertex") => Unsupported, "`log`", "in a kernel");
    Ok(())
}
