//! A scene in which each draw marks one numbered pixel with two words: one from each stage.

use anyhow::Result;
use tinplate::prelude::*;
use tinplate::wgpu::TextureFormat;
use tinplate::{
    Device, PrimitiveType, RenderCommandEncoder, RenderPipelineState, VertexDescriptor,
};

use super::draw::{check_pixels, clearing, descriptor, render, target};

pub const FORMAT: TextureFormat = TextureFormat::Rg32Uint;
const WIDTH: u32 = 128;
const HEIGHT: u32 = 64;

/// Takes a pixel's number and its first word from the uniform at vertex index 0.
pub const UNIFORM_VERTEX: &str = "
    struct Mark { pixel: u32, value: u32 }
    @group(0) @binding(0) var<uniform> mark: Mark;
    @vertex fn vertex() -> Point { return point(mark.pixel, mark.value); }";

/// Takes the same from the attribute at location 0.
pub const STREAM_VERTEX: &str = "
    @vertex fn vertex(@location(0) mark: vec2u) -> Point { return point(mark.x, mark.y); }";

/// Takes the second word from the uniform at fragment index 0.
pub const UNIFORM_FRAGMENT: &str = "
    @group(0) @binding(0) var<uniform> tint: u32;
    @fragment fn fragment(in: Point) -> @location(0) vec2u { return vec2(in.value, tint); }";

/// Gives 1 as the second word.
pub const PLAIN_FRAGMENT: &str = "
    @fragment fn fragment(in: Point) -> @location(0) vec2u { return vec2(in.value, 1); }";

/// The pipeline of two functions, which may use `Point`, `point` and `place`.
pub fn marker(
    device: &Device,
    [vertex, fragment]: [&str; 2],
    streams: &VertexDescriptor,
) -> Result<RenderPipelineState> {
    // The functions come first, so that they can start with a directive.
    let source = format!(
        "{vertex}
        {fragment}
        struct Point {{
            @builtin(position) position: vec4f,
            @location(0) @interpolate(flat, either) value: u32,
        }}
        fn place(pixel: u32, within: vec2f) -> vec4f {{
            let at = (vec2f(vec2(pixel % {WIDTH}, pixel / {WIDTH})) + within) / vec2({WIDTH}, {HEIGHT});
            return vec4(at.x * 2 - 1, 1 - at.y * 2, 0, 1);
        }}
        fn point(pixel: u32, value: u32) -> Point {{ return Point(place(pixel, vec2(0.5)), value); }}"
    );
    let descriptor = descriptor(device, &source, FORMAT)?.vertex_descriptor(streams);
    Ok(device.new_render_pipeline_state(&descriptor)?)
}

/// A [`marker`] with a uniform at index 0 of each stage.
pub fn uniform_marker(device: &Device) -> Result<RenderPipelineState> {
    marker(
        device,
        [UNIFORM_VERTEX, UNIFORM_FRAGMENT],
        &VertexDescriptor::new(),
    )
}

/// Draws one point.
#[track_caller]
pub fn mark(encoder: &mut impl RenderEncoder) {
    encoder.draw_primitives(PrimitiveType::Point, 0, 1);
}

/// Checks that a pass leaves `expected` in the first pixels, and zeros in the others.
pub async fn check_marks(
    device: &Device,
    expected: &[[u32; 2]],
    record: impl FnOnce(&mut RenderCommandEncoder),
) -> Result<()> {
    let image = target(device, FORMAT, WIDTH, HEIGHT)?;
    render(device, &clearing(&image), record)?;
    let expected = |x, y| expected.get((y * WIDTH + x) as usize).copied();
    check_pixels(&image, |x, y| expected(x, y).unwrap_or_default()).await
}

/// [`check_marks`] twice: with the calls made on a pass, and on a bundle.
macro_rules! check_marks_both_ways {
    ($device:expr, $expected:expr, |$encoder:ident| $calls:expr) => {{
        use anyhow::Context;
        use $crate::cases::support::{draw, marks};
        let in_pass = marks::check_marks($device, $expected, |$encoder| $calls).await;
        in_pass.with_context(|| format!("in the pass of line {}", line!()))?;
        let bundle = draw::bundle($device, marks::FORMAT, |$encoder| $calls)?;
        let replayed =
            marks::check_marks($device, $expected, |pass| pass.execute_bundle(&bundle)).await;
        replayed.with_context(|| format!("in the bundle of line {}", line!()))?;
    }};
}
pub(crate) use check_marks_both_ways;

/// Checks that a pass and a bundle both refuse the calls, as
/// [`refused`](super::refusal::refused) describes.
macro_rules! refused_both_ways {
    ($device:expr, $kind:ident, $words:expr, |$encoder:ident| $calls:expr) => {{
        use $crate::cases::support::{draw, marks, refusal::refused};
        let (kind, image) = (
            ::tinplate::ErrorKind::$kind,
            draw::target($device, marks::FORMAT, 1, 1)?,
        );
        refused(
            draw::render($device, &draw::clearing(&image), |$encoder| $calls),
            kind,
            &$words,
        );
        refused(
            draw::bundle($device, marks::FORMAT, |$encoder| $calls),
            kind,
            &$words,
        );
    }};
}
pub(crate) use refused_both_ways;
