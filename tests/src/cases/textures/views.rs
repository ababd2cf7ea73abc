//! Views of levels, slices, types and formats, as shaders see them.

use anyhow::Result;
use tinplate::prelude::*;
use tinplate::wgpu::{MipmapFilterMode, TextureFormat, TextureViewDimension};
use tinplate::{
    ColorAttachment, Device, ErrorKind, RenderPassDescriptor, SamplerDescriptor, Texture,
    TextureDescriptor, TextureViewDescriptor,
};

use super::probe::{Probe, numbered};
use super::sampling::nearest;
use crate::cases::support::compute::{kernel, run};
use crate::cases::support::draw::*;
use crate::cases::support::paint::{ALL, Easel, Paint, rectangles};
use crate::cases::support::refusal::refused;
use crate::harness::cases;

cases! {
    a_view_of_levels_leaves_the_texture_whole,
    two_views_of_one_texture_are_bound_together,
    slices_are_viewed_as_other_types,
    a_view_decodes_and_encodes_srgb,
    a_pass_reads_one_level_and_draws_into_the_next,
    a_kernel_writes_a_level_after_another_was_sampled,
    a_kernel_writes_a_texture_whose_mipmaps_were_generated,
}

const FIRST_TEXEL: &str = "textureLoad(t0, vec2(0), 0)";

fn chain(device: &Device) -> Result<Texture> {
    numbered(device, &TextureDescriptor::new_2d(RGBA8, 8, 8).mipmapped())
}

fn level(texture: &Texture, level: u32) -> Result<Texture> {
    Ok(texture.new_texture_view(&TextureViewDescriptor::new().levels(level..level + 1))?)
}

async fn a_view_of_levels_leaves_the_texture_whole(device: Device) -> Result<()> {
    // Sampled, since SwiftShader raises the level of a load to the number of the view's first.
    let value = "vec4(textureSampleLevel(t0, s0, vec2(0.5), u).r,
        f32(textureDimensions(t0).x) / 255.0, 0.0, 0.0)";
    let sampler = SamplerDescriptor::new().mip_filter(MipmapFilterMode::Nearest);
    let sampler = device.new_sampler_state(&sampler)?;
    let probe = Probe::new(&device, &["texture_2d<f32>"], value)?;
    let texture = chain(&device)?;
    let view = texture.new_texture_view(&TextureViewDescriptor::new().levels(1..3))?;
    assert_eq!(
        probe.run(2, &[&view], &[&sampler]).await?,
        [[11, 4, 0, 0], [12, 4, 0, 0]]
    );
    // Levels outside the view can still be read back and drawn into.
    check_pixels(&texture, |_, _| [10u8; 4]).await?;
    render(&device, &clearing(&level(&texture, 3)?), |_| ())?;
    assert_eq!(
        probe.reds(4, &[&texture], &[&sampler]).await?,
        [10, 11, 12, 0]
    );
    Ok(())
}

async fn two_views_of_one_texture_are_bound_together(device: Device) -> Result<()> {
    let value = format!("select({FIRST_TEXEL}, textureLoad(t1, vec2(0), 0), x == 1)");
    let probe = Probe::new(&device, &["texture_2d<f32>"; 2], &value)?;
    let texture = chain(&device)?;
    assert_eq!(probe.reds(2, &[&texture, &texture], &[]).await?, [10, 10]);
    let found = probe
        .reds(2, &[&level(&texture, 2)?, &level(&texture, 1)?], &[])
        .await;
    assert_eq!(unless_opengl_lacks(&device, found)?, [12, 11]);
    Ok(())
}

async fn slices_are_viewed_as_other_types(device: Device) -> Result<()> {
    use TextureViewDimension::{Cube, D2, D2Array};
    let array = numbered(&device, &TextureDescriptor::new_2d_array(RGBA8, 2, 2, 8))?;
    for (kind, place, texture_type, slices, expected) in [
        ("2d", "vec2(0.5)", D2, 3..4, [40, 40]),
        ("2d_array", "vec2(0.5), x", D2Array, 5..7, [60, 70]),
        (
            "cube",
            "vec3(0.0, 1.0 - 2.0 * u, 0.0)",
            Cube,
            1..7,
            [40, 50],
        ),
    ] {
        let value = format!("textureSample(t0, s0, {place})");
        let probe = Probe::new(&device, &[&format!("texture_{kind}<f32>")], &value)?;
        let view = TextureViewDescriptor::new()
            .texture_type(texture_type)
            .slices(slices);
        let found = probe
            .reds(2, &[&array.new_texture_view(&view)?], &[&nearest(&device)?])
            .await;
        assert_eq!(unless_opengl_lacks(&device, found)?, expected);
    }
    Ok(())
}

async fn a_view_decodes_and_encodes_srgb(device: Device) -> Result<()> {
    let srgb = TextureFormat::Rgba8UnormSrgb;
    let descriptor = TextureDescriptor::new_2d(RGBA8, 1, 1).view_format(srgb);
    let texture = unless_opengl_lacks(&device, device.new_texture(&descriptor))?;
    let view = texture.new_texture_view(&TextureViewDescriptor::new().format(srgb))?;
    let attachment = ColorAttachment::new(&view).clear([0.503; 4]);
    render(
        &device,
        &RenderPassDescriptor::new().color_attachment(0, attachment),
        |_| (),
    )?;
    let probe = Probe::new(&device, &["texture_2d<f32>"], FIRST_TEXEL)?;
    assert_eq!(
        probe.run(1, &[&texture], &[]).await?,
        [[188, 188, 188, 128]]
    );
    assert_eq!(probe.run(1, &[&view], &[]).await?, [[128; 4]]);
    Ok(())
}

async fn a_pass_reads_one_level_and_draws_into_the_next(device: Device) -> Result<()> {
    let doubling = "
        @group(1) @binding(0) var above: texture_2d<f32>;
        @fragment fn fragment() -> @location(0) vec4f { return 2.0 * textureLoad(above, vec2(0), 0); }";
    let pipeline = Easel::with(&device, &rectangles(&device, doubling)?)?.pipeline;
    let texture = chain(&device)?;
    let draw = |source: &Texture, target: &Texture| {
        render(&device, &clearing(target), |pass| {
            pass.set_render_pipeline_state(&pipeline);
            pass.set_fragment_texture(0, source);
            pass.rectangle(ALL, [0.0; 2]);
        })
    };
    for (from, to, expected) in [(0, 1, 20u8), (1, 2, 40), (2, 0, 80)] {
        draw(&level(&texture, from)?, &level(&texture, to)?)?;
        check_pixels(&level(&texture, to)?, |_, _| [expected; 4]).await?;
    }
    refused(
        draw(&texture, &level(&texture, 1)?),
        ErrorKind::UsageConflict,
        &["attachment"],
    );
    Ok(())
}

/// Has a kernel put 200 in the first texel.
fn store(device: &Device, texture: &Texture) -> tinplate::Result<()> {
    let source = "
        @group(1) @binding(0) var image: texture_storage_2d<rgba8unorm, write>;
        @compute @workgroup_size(1) fn main() { textureStore(image, vec2(0), vec4(200.0 / 255.0)); }";
    run(device, &kernel(device, source)?, |encoder| {
        encoder.set_texture(0, texture);
        encoder.dispatch_threads(1, 1);
    })
}

async fn a_kernel_writes_a_level_after_another_was_sampled(device: Device) -> Result<()> {
    let texture = chain(&device)?;
    let probe = Probe::new(&device, &["texture_2d<f32>"], FIRST_TEXEL)?;
    assert_eq!(probe.reds(1, &[&level(&texture, 1)?], &[]).await?, [11]);
    unless_opengl_lacks(&device, store(&device, &level(&texture, 3)?))?;
    check_pixels(&level(&texture, 3)?, |_, _| [200u8; 4]).await
}

async fn a_kernel_writes_a_texture_whose_mipmaps_were_generated(device: Device) -> Result<()> {
    let texture = chain(&device)?;
    blit(&device, |blit| blit.generate_mipmaps(&texture))?;
    store(&device, &texture)?;
    check_pixels(&texture, |x, y| [if x + y == 0 { 200u8 } else { 10 }; 4]).await
}
