//! Draws whose arguments are in a buffer, put there by a kernel of the same command buffer.

use anyhow::Result;
use tinplate::prelude::*;
use tinplate::{
    Buffer, BufferLayout, Device, ErrorKind, IndexType, PrimitiveType::Point, RenderCommandEncoder,
    StepFunction, VertexDescriptor, VertexFormat,
};

use crate::cases::support::compute::{junk, kernel, record};
use crate::cases::support::draw::*;
use crate::cases::support::paint::*;
use crate::cases::support::refusal::{blame, refused};
use crate::harness::cases;

cases! {
    a_kernel_sets_the_counts,
    a_kernel_sets_the_indices_and_base_vertex,
    indices_start_at_an_offset,
    a_kernel_sets_the_base_instance: INDIRECT_FIRST_INSTANCE,
    misplaced_arguments_are_refused,
}

/// Vertex x of instance y is the pixel (x, y). Every `rate` instances take the next colour.
struct Grid {
    easel: Easel,
    colors: Buffer,
    arguments: Buffer,
}

impl Grid {
    fn new(device: &Device, rate: u32) -> Result<Self> {
        let source = "
            struct Point { @builtin(position) at: vec4f, @location(0) color: vec4f }
            @vertex fn vertex(
                @builtin(vertex_index) x: u32, @builtin(instance_index) y: u32, @location(0) color: vec4f,
            ) -> Point {
                return Point(vec4(f32(x) / 2.0 - 0.75, 0.75 - f32(y) / 2.0, 0.0, 1.0), color);
            }
            @fragment fn fragment(point: Point) -> @location(0) vec4f { return point.color; }";
        let vertices = VertexDescriptor::new()
            .attribute(0, VertexFormat::UChar4Normalized, 0, 0)
            .layout(
                0,
                BufferLayout::new(4).step(StepFunction::PerInstance, rate),
            );
        let descriptor = descriptor(device, source, RGBA8)?.vertex_descriptor(&vertices);
        Ok(Self {
            easel: Easel::with(device, &descriptor)?,
            colors: device.new_buffer_with_data(&['r', 'g', 'b', 'y'].map(texel))?,
            arguments: device.new_buffer_with_data(&junk(16))?,
        })
    }

    /// Has a kernel write `words` from byte 12 of the arguments, and then draws.
    fn draw(
        &self,
        words: &[i32],
        draw: impl FnOnce(&mut RenderCommandEncoder),
    ) -> tinplate::Result<()> {
        let source = "
            @group(0) @binding(0) var<storage, read_write> arguments: array<i32>;
            @group(0) @binding(1) var<storage, read> words: array<i32>;
            @compute @workgroup_size(1)
            fn main(@builtin(global_invocation_id) id: vec3u) { arguments[id.x] = words[id.x]; }";
        let device = &self.easel.device;
        let mut commands = record(device, &kernel(device, source)?, |encoder| {
            encoder.set_buffer(0, &self.arguments, 12);
            encoder.set_bytes(1, words);
            encoder.dispatch_threads(words.len() as u32, 1);
        });
        let mut pass = commands.new_render_command_encoder(&clearing(&self.easel.target));
        pass.set_render_pipeline_state(&self.easel.pipeline);
        pass.set_vertex_buffer(0, &self.colors, 0);
        draw(&mut pass);
        pass.end_encoding();
        commands.commit().map(drop)
    }
}

async fn a_kernel_sets_the_counts(device: Device) -> Result<()> {
    for (rate, picture) in [(1, ".rr. .gg. .bb. ...."), (2, ".rr. .rr. .gg. ....")] {
        let grid = Grid::new(&device, rate)?;
        grid.draw(&[2, 3, 1, 0], |pass| {
            pass.draw_primitives_indirect(Point, &grid.arguments, 12)
        })?;
        grid.easel.shows(picture).await?;

        let slice = grid.arguments.slice(8..28)?;
        let bundle = bundle(&device, RGBA8, |encoder| {
            encoder.set_render_pipeline_state(&grid.easel.pipeline);
            encoder.set_vertex_buffer(0, &grid.colors, 0);
            encoder.draw_primitives_indirect(Point, &slice, 4);
        })?;
        for (words, picture) in [
            ([1, 1, 3, 0], "...r .... .... ...."),
            ([4, 0, 0, 0], "...."),
        ] {
            grid.draw(&words, |pass| pass.execute_bundle(&bundle))?;
            grid.easel.shows(picture).await?;
        }
    }
    Ok(())
}

async fn a_kernel_sets_the_indices_and_base_vertex(device: Device) -> Result<()> {
    let grid = Grid::new(&device, 1)?;
    // The indices follow the arguments in the same buffer, from its ninth word.
    grid.draw(&[2, 2, 8, -10, 0, 13, 11], |pass| {
        let buffer = &grid.arguments;
        pass.draw_indexed_primitives_indirect(Point, IndexType::UInt32, buffer, 0, buffer, 12);
    })?;
    grid.easel.shows(".r.r .g.g .... ....").await
}

async fn indices_start_at_an_offset(device: Device) -> Result<()> {
    let grid = Grid::new(&device, 1)?;
    let indices = device.new_buffer_with_data(&[1u16, 1, 1, 1, 0, 2])?;
    grid.draw(&[2, 1, 1, 0, 0], |pass| {
        pass.draw_indexed_primitives_indirect(
            Point,
            IndexType::UInt16,
            &indices,
            6,
            &grid.arguments,
            12,
        );
    })?;
    grid.easel.shows("r.r. .... .... ....").await
}

async fn a_kernel_sets_the_base_instance(device: Device) -> Result<()> {
    // As in Metal, the step rate divides the count of instances and not the first one.
    for (rate, picture) in [(1, ".... g... b... y..."), (2, ".... g... g... b...")] {
        let grid = Grid::new(&device, rate)?;
        grid.draw(&[1, 3, 0, 1], |pass| {
            pass.draw_primitives_indirect(Point, &grid.arguments, 12)
        })?;
        grid.easel.shows(picture).await?;
    }
    Ok(())
}

async fn misplaced_arguments_are_refused(device: Device) -> Result<()> {
    let Grid {
        easel,
        colors,
        arguments,
    } = Grid::new(&device, 1)?;
    for (offset, kind, word) in [
        (2, ErrorKind::Misaligned, "multiple of 4"),
        (52, ErrorKind::OutOfBounds, "52..68"),
        (u64::MAX - 3, ErrorKind::Overflow, "overflows"),
    ] {
        let drawn = easel.draw(|pass| {
            pass.set_vertex_buffer(0, &colors, 0);
            blame!(pass.draw_primitives_indirect(Point, &arguments, offset));
        });
        refused(drawn, kind, &[word]);
    }
    Ok(())
}
