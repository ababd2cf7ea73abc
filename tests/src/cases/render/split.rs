//! Passes in which one draw writes what a later one reads, and which so become several wgpu passes.

use anyhow::Result;
use tinplate::prelude::*;
use tinplate::wgpu::{CompareFunction, StencilOperation, TextureFormat};
use tinplate::{
    Buffer, ColorAttachment, CullMode, DepthAttachment, DepthStencilDescriptor, Device, IndexType,
    PrimitiveType, RenderPassDescriptor, RenderPipelineDescriptor, RenderPipelineState,
    ScissorRect, StencilAttachment, StencilDescriptor, StoreAction, Viewport,
};

use super::passes::multisampled;
use super::state::TINT;
use crate::cases::support::draw::*;
use crate::cases::support::paint::*;
use crate::harness::cases;

cases! {
    attachments_resolve_and_state_survive,
    reads_and_writes_alternate_in_passes_and_bundles,
    a_draw_writes_the_arguments_of_the_next,
    a_draw_writes_a_texture_for_the_next,
    a_draw_writes_the_indices_of_a_strip,
}

/// Paints as [`FLAT`] does, and stores the value at index 2 in the buffer at index 1.
const STORING: &str = "
    @group(0) @binding(0) var<uniform> color: vec4f;
    @group(0) @binding(1) var<storage, read_write> stored: vec4u;
    @group(0) @binding(2) var<uniform> value: vec4u;
    @fragment fn fragment() -> @location(0) vec4f { stored = value; return color; }";

async fn attachments_resolve_and_state_survive(device: Device) -> Result<()> {
    let both = TextureFormat::Depth24PlusStencil8;
    let fit = |descriptor: RenderPipelineDescriptor| {
        descriptor.sample_count(4).depth_stencil_format(both)
    };
    let easel = Easel::with(&device, &fit(rectangles(&device, STORING)?))?;
    let tinted =
        device.new_render_pipeline_state(&fit(rectangles(&device, FLAT)?).color_blend(0, TINT))?;
    let state = |stencil| {
        let descriptor = DepthStencilDescriptor::new()
            .depth_compare_function(CompareFunction::Less)
            .depth_write_enabled(true);
        device.new_depth_stencil_state(&descriptor.front_face_stencil(stencil))
    };
    let mark =
        state(StencilDescriptor::new().depth_stencil_pass_operation(StencilOperation::Replace))?;
    let marked = state(StencilDescriptor::new().stencil_compare_function(CompareFunction::Equal))?;

    // Nothing is to be stored but the resolve, yet all must last until the pass's true end.
    let (behind, forget) = (multisampled(&device, both)?, StoreAction::DontCare);
    let colors = ColorAttachment::new(&multisampled(&device, RGBA8)?).clear([0.0; 4]);
    let pass = RenderPassDescriptor::new()
        .color_attachment(
            0,
            colors.store_action(forget).resolve_texture(&easel.target),
        )
        .depth_attachment(DepthAttachment::new(&behind).store_action(forget))
        .stencil_attachment(StencilAttachment::new(&behind).store_action(forget));
    let buffer = device.new_buffer(16)?;
    render(&device, &pass, |pass| {
        pass.push_debug_group("across the split");
        pass.set_render_pipeline_state(&easel.pipeline);
        pass.set_fragment_buffer(1, &buffer, 0);
        pass.set_fragment_bytes(2, &color('w'));
        pass.set_depth_stencil_state(&mark);
        pass.set_stencil_reference_value(3);
        pass.paint_at([0.0, 0.0, 3.5, 4.0], 0.5, 'r');
        pass.paint_at(row(2), 0.125, 'b');
        pass.set_stencil_reference_value(4);
        pass.paint_at(column(3), 0.75, '.');
        pass.paint_at(pixel(6), 0.375, 'y');

        pass.set_stencil_reference_value(3);
        pass.set_viewport(Viewport::new(1.0, 0.0, 2.0, 4.0));
        pass.set_scissor_rect(ScissorRect::new(0, 0, 4, 3));
        pass.set_blend_color([0.0, 1.0, 0.0, 1.0]);
        pass.set_cull_mode(CullMode::Back);
        pass.set_depth_stencil_state(&marked);
        pass.set_render_pipeline_state(&tinted);
        pass.set_fragment_buffer(0, &buffer, 0);
        pass.rectangle(ALL, [0.25; 2]);
        pass.rectangle(mirrored(ALL), [0.0; 2]);
        pass.pop_debug_group();
    })?;
    easel.shows("rggh rgyh bbbb rrrh").await
}

type Access<'a> = (&'a RenderPipelineState, &'a Buffer);

fn store(encoder: &mut impl RenderEncoder, (pipeline, buffer): Access, letter: char) {
    encoder.set_render_pipeline_state(pipeline);
    encoder.set_fragment_buffer(1, buffer, 0);
    encoder.set_fragment_bytes(2, &color(letter));
    encoder.paint(pixel(15), '.');
}

fn show(encoder: &mut impl RenderEncoder, (pipeline, buffer): Access, number: usize) {
    encoder.set_render_pipeline_state(pipeline);
    encoder.set_fragment_buffer(0, buffer, 0);
    encoder.rectangle(pixel(number), [0.0; 2]);
}

async fn reads_and_writes_alternate_in_passes_and_bundles(device: Device) -> Result<()> {
    let easel = Easel::new(&device)?;
    let storing = device.new_render_pipeline_state(&rectangles(&device, STORING)?)?;
    let buffer = device.new_buffer_with_data(&color('r'))?;
    let (writer, reader) = ((&storing, &buffer), (&easel.pipeline, &buffer));
    let reads = bundle(&device, RGBA8, |encoder| show(encoder, reader, 2))?;
    let does_both = bundle(&device, RGBA8, |encoder| {
        show(encoder, reader, 3);
        store(encoder, writer, 'y');
        show(encoder, reader, 4);
        store(encoder, writer, 'w');
    })?;
    easel.draw(|pass| {
        show(pass, reader, 0);
        store(pass, writer, 'g');
        show(pass, reader, 1);
        store(pass, writer, 'b');
        pass.execute_bundle(&reads);
        pass.execute_bundle(&does_both);
        show(pass, reader, 5);
    })?;
    easel.shows("rgbb yw.. .... ....").await
}

async fn a_draw_writes_the_arguments_of_the_next(device: Device) -> Result<()> {
    let easel = Easel::new(&device)?;
    let storing = device.new_render_pipeline_state(&rectangles(&device, STORING)?)?;
    let arguments = device.new_buffer(16)?;
    easel.draw(|pass| {
        pass.set_render_pipeline_state(&storing);
        pass.set_fragment_buffer(1, &arguments, 0);
        pass.set_fragment_bytes(2, &[6u32, 1, 0, 0]);
        pass.paint(column(0), 'r');
        pass.set_render_pipeline_state(&easel.pipeline);
        pass.set_vertex_bytes(0, &[column(2), [0.0; 4]]);
        pass.draw_primitives_indirect(PrimitiveType::Triangle, &arguments, 0);
    })?;
    easel.shows("r.r.").await
}

async fn a_draw_writes_the_indices_of_a_strip(device: Device) -> Result<()> {
    let easel = Easel::new(&device)?;
    let storing = device.new_render_pipeline_state(&rectangles(&device, STORING)?)?;
    let indices = device.new_buffer(16)?;
    easel.draw(|pass| {
        for (x, corners) in [[0u32, 1, 2, 4], [0; 4], [0, 1, 2, 4]]
            .into_iter()
            .enumerate()
        {
            pass.set_render_pipeline_state(&storing);
            pass.set_fragment_buffer(1, &indices, 0);
            pass.set_fragment_bytes(2, &corners);
            pass.paint(column(3), 'r');
            pass.set_render_pipeline_state(&easel.pipeline);
            pass.set_vertex_bytes(0, &[column(x), [0.0; 4]]);
            pass.draw_indexed_primitives(
                PrimitiveType::TriangleStrip,
                4,
                IndexType::UInt32,
                &indices,
                0,
            );
        }
    })?;
    easel.shows("r.rr").await
}

async fn a_draw_writes_a_texture_for_the_next(device: Device) -> Result<()> {
    let pipeline = |kind: &str, body: &str| -> Result<_> {
        let fragment = format!(
            "@group(1) @binding(0) var image: {kind};
            @fragment fn fragment(@builtin(position) at: vec4f) -> @location(0) vec4f {{
                let x = u32(at.x);
                {body}
            }}"
        );
        Ok(device.new_render_pipeline_state(&rectangles(&device, &fragment)?)?)
    };
    let write = "textureStore(image, vec2(x, 0), vec4(10 * x)); return vec4f();";
    let update =
        "textureStore(image, vec2(x, 0), textureLoad(image, vec2(x, 0)) + 1); return vec4f();";
    let read = "return vec4(f32(textureLoad(image, vec2(3 - x, 0), 0).r) / 255.0);";
    let pipelines = [
        pipeline("texture_storage_2d<r32uint, write>", write)?,
        pipeline("texture_storage_2d<r32uint, read_write>", update)?,
        pipeline("texture_2d<u32>", read)?,
    ];
    let (image, picture) = (
        target(&device, TextureFormat::R32Uint, 4, 1)?,
        target(&device, RGBA8, 4, 1)?,
    );
    render(&device, &clearing(&picture), |pass| {
        pass.set_fragment_texture(0, &image);
        for pipeline in &pipelines {
            pass.set_render_pipeline_state(pipeline);
            pass.rectangle(ALL, [0.0; 2]);
        }
    })?;
    check_pixels(&picture, |x, _| [31 - 10 * x as u8; 4]).await
}
