//! What a bundle records, what it owns, and what it leaves alone in a pass.

use anyhow::Result;
use tinplate::prelude::*;
use tinplate::wgpu::{CompareFunction, TextureFormat};
use tinplate::{
    ColorAttachment, CullMode, DepthAttachment, Device, ErrorKind, IndexType, PrimitiveType,
    RenderBundleDescriptor, RenderPassDescriptor, SamplerDescriptor, ScissorRect, Viewport,
    Winding,
};

use super::depth_stencil::depth_test;
use super::passes::multisampled;
use super::state::TINT;
use crate::cases::support::draw::*;
use crate::cases::support::paint::*;
use crate::cases::support::refusal::{blame, refused};
use crate::harness::{cases, new_device};

cases! {
    a_bundle_takes_what_a_pass_takes,
    a_bundle_owns_its_bytes_and_resources,
    a_bundle_sees_later_writes,
    #[cfg(not(target_family = "wasm"))]
    a_bundle_replays_on_many_threads,
    tables_and_state_are_not_shared_with_the_pass,
    viewport_scissor_and_blend_color_come_from_the_pass,
    a_bundle_that_does_not_fit_is_refused,
}

/// Multiplies the colour at index 0 by a texture's first texel.
const TEXTURED: &str = "
    @group(0) @binding(0) var<uniform> color: vec4f;
    @group(1) @binding(0) var image: texture_2d<f32>;
    @group(2) @binding(0) var nearest: sampler;
    @fragment fn fragment() -> @location(0) vec4f {
        return color * textureSample(image, nearest, vec2(0.0));
    }";

/// Records the same into a pass or a bundle, and drops everything that it made.
fn scene(device: &Device, encoder: &mut impl RenderEncoder) -> Result<()> {
    let descriptor = rectangles(device, TEXTURED)?.sample_count(4);
    let descriptor = descriptor.depth_stencil_format(TextureFormat::Depth32Float);
    encoder.set_render_pipeline_state(&device.new_render_pipeline_state(&descriptor)?);
    let image = target(device, RGBA8, 1, 1)?;
    image.write(&[255u8, 255, 0, 255])?;
    encoder.set_fragment_textures(0..1, &[Some(&image)]);
    encoder.set_fragment_sampler_state(0, &device.new_sampler_state(&SamplerDescriptor::new())?);
    encoder.set_depth_stencil_state(&depth_test(device, CompareFunction::Less, true));

    // Enough draws to be merged, from records at offsets that WebGPU could not bind.
    let records = (0..12).flat_map(|number| [&[9.0][..], &pixel(number), &[0.5; 4]].concat());
    let records = device.new_buffer_with_data(&records.collect::<Vec<f32>>())?;
    encoder.set_vertex_buffer(0, &records, 4);
    encoder.set_fragment_bytes(0, &['w', 'r', 'g'].map(color));
    for number in 0..12 {
        encoder.set_vertex_buffer_offset(0, 4 + 36 * number);
        encoder.set_fragment_buffer_offset(0, 16 * (number % 3));
        encoder.draw_primitives(PrimitiveType::Triangle, 0, 6);
    }
    encoder.paint(row(0), 'r');
    encoder.set_depth_bias(-1000, 0.0, 0.0);
    encoder.paint(row(1), 'r');
    encoder.set_cull_mode(CullMode::Back);
    encoder.set_front_facing_winding(Winding::CounterClockwise);
    encoder.paint_at(ALL, 0.25, 'g');

    let indices = device.new_buffer_with_data(&[9u16, 0, 2, 1, 4])?;
    encoder.set_vertex_bytes(0, &[[0.0, 3.0, 2.5, 1.0], [0.25f32; 4]]);
    encoder.set_fragment_bytes(0, &color('r'));
    encoder.insert_debug_signpost("the last row");
    encoder.draw_indexed_primitives(
        PrimitiveType::TriangleStrip,
        4,
        IndexType::UInt16,
        &indices,
        2,
    );
    Ok(())
}

async fn a_bundle_takes_what_a_pass_takes(device: Device) -> Result<()> {
    let format = TextureFormat::Depth32Float;
    let formats = RenderBundleDescriptor::new()
        .color_format(0, RGBA8)
        .depth_stencil_format(format);
    let mut encoder = device.new_render_bundle_encoder(&formats.sample_count(4));
    scene(&device, &mut encoder)?;
    for bundle in [None, Some(encoder.finish()?)] {
        let picture = target(&device, RGBA8, 4, 4)?;
        let colors = ColorAttachment::new(&multisampled(&device, RGBA8)?).clear([0.0; 4]);
        let descriptor = RenderPassDescriptor::new()
            .color_attachment(0, colors.resolve_texture(&picture))
            .depth_attachment(DepthAttachment::new(&multisampled(&device, format)?));
        let mut commands = device.new_command_queue().new_command_buffer();
        let mut pass = commands.new_render_command_encoder(&descriptor);
        match &bundle {
            Some(bundle) => pass.execute_bundle(bundle),
            None => scene(&device, &mut pass)?,
        }
        pass.end_encoding();
        commands.commit()?;
        shows(&picture, "yrgy rrrr gyrg rrh.").await?;
    }
    Ok(())
}

async fn a_bundle_owns_its_bytes_and_resources(device: Device) -> Result<()> {
    let easel = Easel::new(&device)?;
    let buffer = device.new_buffer_with_data(&color('g'))?;
    let bundle = bundle(&device, RGBA8, |encoder| {
        encoder.set_render_pipeline_state(&easel.pipeline);
        encoder.paint(column(0), 'r');
        encoder.set_fragment_buffer(0, &buffer, 0);
        encoder.rectangle(column(1), [0.0; 2]);
    })?;
    drop(buffer);
    // Each frame has inline bytes of its own, which must not land on the bundle's.
    let mut after_the_first = None;
    for letter in ['b', 'y', 'w'] {
        easel.draw(|pass| {
            pass.paint(column(2), letter);
            pass.execute_bundle(&bundle);
            pass.paint(column(3), letter);
        })?;
        easel.shows(&format!("rg{letter}{letter}")).await?;
        let made = (
            device.stats().bind_groups_created,
            device.stats().pipelines_compiled,
        );
        assert_eq!(*after_the_first.get_or_insert(made), made);
    }
    Ok(())
}

async fn a_bundle_sees_later_writes(device: Device) -> Result<()> {
    let easel = Easel::with(&device, &rectangles(&device, TEXTURED)?)?;
    let (buffer, image) = (device.new_buffer(64)?, target(&device, RGBA8, 1, 1)?);
    let sampler = device.new_sampler_state(&SamplerDescriptor::new())?;
    let bundle = bundle(&device, RGBA8, |encoder| {
        encoder.set_render_pipeline_state(&easel.pipeline);
        encoder.set_fragment_texture(0, &image);
        encoder.set_fragment_sampler_state(0, &sampler);
        encoder.set_fragment_buffer(0, &buffer, 4);
        encoder.set_vertex_buffer(0, &buffer, 20);
        encoder.draw_primitives(PrimitiveType::Triangle, 0, 6);
    })?;
    for (x, letter, mask, picture) in [
        (0, 'r', [255u8; 4], "r..."),
        (2, 'w', [255; 4], "..w."),
        (3, 'w', [0, 0, 255, 255], "...b"),
    ] {
        buffer.write(4, &[color(letter), column(x)])?;
        image.write(&mask)?;
        easel.draw(|pass| pass.execute_bundle(&bundle))?;
        easel.shows(picture).await?;
    }

    // A write between two passes of one command buffer lands between them.
    let (source, first) = (
        device.new_buffer_with_data(&column(1))?,
        target(&device, RGBA8, 4, 4)?,
    );
    let mut commands = device.new_command_queue().new_command_buffer();
    commands
        .new_render_command_encoder(&clearing(&first))
        .execute_bundle(&bundle);
    commands
        .new_blit_command_encoder()
        .copy_from_buffer(&source, 0, &buffer, 20, 16);
    commands
        .new_render_command_encoder(&clearing(&easel.target))
        .execute_bundle(&bundle);
    commands.commit()?;
    shows(&first, "...b").await?;
    easel.shows(".b..").await
}

#[cfg(not(target_family = "wasm"))]
async fn a_bundle_replays_on_many_threads(device: Device) -> Result<()> {
    let pipeline = Easel::new(&device)?.pipeline;
    let record = || {
        bundle(&device, RGBA8, |encoder| {
            encoder.set_render_pipeline_state(&pipeline);
            (0..12).for_each(|number| encoder.paint(pixel(number), ['r', 'g'][number % 2]));
        })
    };
    let replay = |bundle: &tinplate::RenderBundle, letter: char| -> Result<()> {
        let picture = target(&device, RGBA8, 4, 4)?;
        for x in (0..4).cycle().take(12) {
            render(&device, &clearing(&picture), |pass| {
                pass.execute_bundle(bundle);
                pass.set_render_pipeline_state(&pipeline);
                pass.paint(pixel(12 + x), letter);
            })?;
            let last: String = (0..4)
                .map(|at| if at == x { letter } else { '.' })
                .collect();
            same_picture(&picture.read()?, 4, &format!("rgrg rgrg rgrg {last}"))?;
        }
        Ok(())
    };
    let bundle = std::thread::scope(|scope| scope.spawn(record).join().expect("no panic"))?;
    std::thread::scope(|scope| {
        let (bundle, replay) = (&bundle, &replay);
        let threads = ['b', 'y', 'w'].map(|letter| scope.spawn(move || replay(bundle, letter)));
        threads
            .into_iter()
            .try_for_each(|thread| thread.join().expect("no panic"))
    })
}

async fn tables_and_state_are_not_shared_with_the_pass(device: Device) -> Result<()> {
    let easel = Easel::with(&device, &rectangles(&device, TEXTURED)?)?;
    let flat = Easel::new(&device)?.pipeline;
    let bundle = bundle(&device, RGBA8, |encoder| {
        encoder.set_render_pipeline_state(&flat);
        // The pass culls this winding, and the bundle then culls the pass's.
        encoder.paint(mirrored(column(1)), 'b');
        encoder.set_cull_mode(CullMode::Front);
        encoder.paint(ALL, 'w');
    })?;
    let image = target(&device, RGBA8, 1, 1)?;
    image.write(&[255u8, 0, 0, 255])?;
    let sampler = device.new_sampler_state(&SamplerDescriptor::new())?;
    let indices = device.new_buffer_with_data(&[0u16, 1, 2, 3, 4, 5])?;
    easel.draw(|pass| {
        pass.set_cull_mode(CullMode::Back);
        pass.set_fragment_texture(0, &image);
        pass.set_fragment_sampler_state(0, &sampler);
        pass.set_fragment_bytes(0, &color('w'));
        pass.set_vertex_bytes(
            0,
            &[column(0), column(2), mirrored(ALL), [0.0; 4]].map(|rect| [rect, [0.0; 4]]),
        );
        for offset in [0, 32, 64] {
            pass.set_vertex_buffer_offset(0, offset);
            pass.draw_indexed_primitives(
                PrimitiveType::Triangle,
                6,
                IndexType::UInt16,
                &indices,
                0,
            );
            pass.execute_bundle(&bundle);
        }
    })?;
    easel.shows("rbr.").await
}

async fn viewport_scissor_and_blend_color_come_from_the_pass(device: Device) -> Result<()> {
    let easel = Easel::with(&device, &rectangles(&device, FLAT)?.color_blend(0, TINT))?;
    let bundle = bundle(&device, RGBA8, |encoder| {
        encoder.set_render_pipeline_state(&easel.pipeline);
        encoder.paint(ALL, 'w');
    })?;
    easel.draw(|pass| {
        pass.set_blend_color([1.0, 0.0, 0.0, 1.0]);
        pass.set_viewport(Viewport::new(0.0, 0.0, 2.0, 4.0));
        pass.execute_bundle(&bundle);
        pass.set_blend_color([0.0, 1.0, 0.0, 1.0]);
        pass.set_scissor_rect(ScissorRect::new(1, 0, 3, 4));
        pass.execute_bundle(&bundle);
    })?;
    easel.shows("rg..").await?;
    // With none set, the colour is zero and not the last pass's.
    easel.draw(|pass| pass.execute_bundle(&bundle))?;
    easel.shows("....").await
}

async fn a_bundle_that_does_not_fit_is_refused(device: Device) -> Result<()> {
    let easel = Easel::with(&device, &rectangles(&device, TEXTURED)?)?;
    let fitting = || {
        RenderBundleDescriptor::new()
            .label("props")
            .color_format(0, RGBA8)
    };
    for (descriptor, word) in [
        (fitting().color_format(0, TextureFormat::R8Unorm), "R8Unorm"),
        (fitting().color_format(1, RGBA8), "colour 1"),
        (
            fitting().depth_stencil_format(TextureFormat::Depth32Float),
            "Depth32Float",
        ),
        (fitting().sample_count(4), "sample count 4"),
    ] {
        let mut encoder = device.new_render_bundle_encoder(&descriptor);
        blame!(encoder.set_render_pipeline_state(&easel.pipeline));
        refused(encoder.finish(), ErrorKind::AttachmentMismatch, &[word]);
        let bundle = device.new_render_bundle_encoder(&descriptor).finish()?;
        let drawn = easel.draw(|pass| blame!(pass.execute_bundle(&bundle)));
        refused(drawn, ErrorKind::AttachmentMismatch, &["\"props\"", word]);
    }
    let bare = device.new_render_bundle_encoder(&RenderBundleDescriptor::new());
    refused(
        bare.finish(),
        ErrorKind::InvalidDescriptor,
        &["no attachments"],
    );

    let foreign = new_device(|options| options)
        .await?
        .new_render_bundle_encoder(&fitting())
        .finish()?;
    let drawn = easel.draw(|pass| blame!(pass.execute_bundle(&foreign)));
    refused(drawn, ErrorKind::WrongDevice, &["\"props\""]);

    let sampler = device.new_sampler_state(&SamplerDescriptor::new())?;
    let feedback = bundle(&device, RGBA8, |encoder| {
        encoder.set_render_pipeline_state(&easel.pipeline);
        encoder.set_fragment_texture(0, &easel.target);
        encoder.set_fragment_sampler_state(0, &sampler);
        encoder.paint(ALL, 'r');
    })?;
    let drawn = easel.draw(|pass| blame!(pass.execute_bundle(&feedback)));
    refused(drawn, ErrorKind::UsageConflict, &["attachment"]);
    Ok(())
}
