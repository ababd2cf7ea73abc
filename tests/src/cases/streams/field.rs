//! Small inputs of the kinds that trip up ports from Metal, with values worked out by hand.

use anyhow::{Result, ensure};
use tinplate::StepFunction::{Constant, GridX, GridXIndexed};
use tinplate::VertexFormat as F;
use tinplate::prelude::*;
use tinplate::{BufferLayout, Device, IndexType, PrimitiveType, VertexDescriptor};

use super::draw_probe::{Draw, DrawProbe};
use super::kernel_probe::{Grid, KernelProbe};
use super::model::{Bound, Layout, Scalar, Storage};
use crate::cases::support::draw::{RGBA8, check_pixels, clearing, descriptor, render, target};
use crate::cases::support::marks::{PLAIN_FRAGMENT, check_marks, marker};
use crate::harness::{cases, new_device};

cases! {
    inline_data_per_draw,
    changing_stride,
    stage_in_stride,
    three_lanes,
    snorm_ends,
    odd_stride,
    constant_attribute,
    block_layout,
}

async fn inline_data_per_draw(merging: Device) -> Result<()> {
    let vertex = "
        @group(0) @binding(0) var<uniform> data: array<vec4u, 14>;
        @vertex fn vertex(@builtin(vertex_index) corner: u32) -> Point {
            var sum = 0u;
            for (var row = 0u; row < 14; row++) { sum += dot(data[row], vec4(1)); }
            return Point(place(data[0].x, vec2f(vec2(corner & 1, corner >> 1))), sum);
        }";
    // Word i of draw d is d + i, and 0 + 1 + .. + 55 is 1,540.
    let expected = Vec::from_iter((0..1000).map(|draw| [56 * draw + 1540, 1]));
    for device in [
        merging,
        new_device(|options| options.merge_draws(false)).await?,
    ] {
        let pipeline = marker(&device, [vertex, PLAIN_FRAGMENT], &VertexDescriptor::new())?;
        check_marks(&device, &expected, |pass| {
            pass.set_render_pipeline_state(&pipeline);
            for draw in 0..1000u32 {
                pass.set_vertex_bytes(0, &Vec::from_iter(draw..draw + 56));
                pass.draw_primitives(PrimitiveType::TriangleStrip, 0, 4);
            }
        })
        .await?;
        let stats = device.stats();
        ensure!(
            (stats.bind_groups_created, stats.uploads) == (1, 1)
                && stats.buffers_live <= 2
                && stats.pipelines_compiled <= 2,
            "objects were made for single draws: {stats:?}"
        );
    }
    Ok(())
}

async fn changing_stride(device: Device) -> Result<()> {
    let source = "
        @vertex fn vertex(@location(0) position: vec4f) -> @builtin(position) vec4f { return position; }
        @fragment fn fragment() -> @location(0) vec4f { return vec4(1, 0, 1, 1); }";
    let streams = VertexDescriptor::new()
        .attribute(0, F::Float3, 0, 0)
        .layout(0, BufferLayout::dynamic());
    let pipeline = device.new_render_pipeline_state(
        &descriptor(&device, source, RGBA8)?.vertex_descriptor(&streams),
    )?;
    // The top left corner, with sides of 8.5 pixels.
    let corners = [[-1.0f32, 1.0, 0.5], [1.125, 1.0, 0.5], [-1.0, -1.125, 0.5]];
    let mut compiled = Vec::new();
    for stride in [12, 20, 32, 12] {
        let bytes = corners
            .each_ref()
            .map(bytemuck::bytes_of)
            .join(&vec![0x5a; stride as usize - 12][..]);
        let (buffer, image) = (
            device.new_buffer_with_data(&bytes)?,
            target(&device, RGBA8, 8, 8)?,
        );
        render(&device, &clearing(&image), |pass| {
            pass.set_render_pipeline_state(&pipeline);
            pass.set_vertex_buffer_with_stride(0, &buffer, 0, stride);
            pass.draw_primitives(PrimitiveType::Triangle, 0, 3);
        })?;
        check_pixels(&image, |x, y| {
            if x + y < 8 {
                [255u8, 0, 255, 255]
            } else {
                [0; 4]
            }
        })
        .await?;
        compiled.push(device.stats().pipelines_compiled);
    }
    assert_eq!(compiled[3], compiled[2]);
    Ok(())
}

async fn stage_in_stride(device: Device) -> Result<()> {
    for (step, order) in [(GridX, &[0u8, 1, 2, 3, 4][..]), (GridXIndexed, &[4, 0, 2])] {
        let mut layout = Layout::default()
            .attribute(F::Float3, 0, 0)
            .attribute(F::UChar4Normalized, 12, 0)
            .stream(0, BufferLayout::dynamic().step(step, 1));
        layout.descriptor = layout.descriptor.index_buffer(1, IndexType::UInt16);
        let probe = KernelProbe::new(&device, layout)?;
        for stride in [16, 28] {
            let mut records = Bound::noise(0, 4 + 5 * stride).at(4).with_stride(stride);
            for i in 0..5u8 {
                let at = 4 + u32::from(i) * stride;
                records = records
                    .holding(at, &[i, 2 * i, 3 * i].map(f32::from))
                    .holding(at + 12, &[51 * i, 0, 255, 51]);
            }
            let bound = [records, Bound::new(1, [4, 0, 0, 0, 2, 0])];
            let readings = probe.read(&bound, &Grid::of(order.len() as u32, 1)).await?;
            let positions = order.iter().map(|&i| [i, 2 * i, 3 * i, 1].map(f64::from));
            assert_eq!(readings.row(0), Vec::from_iter(positions));
            for (thread, &i) in (0..).zip(order) {
                let (color, expected) = (
                    readings.get(1, [thread, 0]),
                    [f64::from(i) / 5.0, 0.0, 1.0, 0.2],
                );
                ensure!(
                    readings.agrees(1, [thread, 0], expected),
                    "thread {thread} read the colour {color:?}, not {expected:?}"
                );
            }
        }
    }
    Ok(())
}

/// Checks what a draw and a kernel read from buffer 0, as `vec4f`.
async fn check_stream(
    device: &Device,
    (format, offset, stride): (F, u32, u32),
    bytes: &[u8],
    expected: &[[f64; 4]],
) -> Result<()> {
    let layout = Layout::default()
        .read_as(format, offset, 0, (Scalar::F32, 4))
        .stream(0, BufferLayout::new(stride));
    let (bound, count) = ([Bound::new(0, bytes)], expected.len() as u32);
    let draws = DrawProbe::new(device, layout.clone())?;
    assert_eq!(
        draws.read(&bound, &Draw::of(0..count)).await?.row(0),
        expected
    );
    let kernel = KernelProbe::new(device, layout)?;
    assert_eq!(
        kernel.read(&bound, &Grid::of(count, 1)).await?.row(0),
        expected
    );
    Ok(())
}

async fn three_lanes(device: Device) -> Result<()> {
    let stored = [1u16, 2, 3, 0xffff, 400, 500, 600, 0xffff, 65_535, 0, 40_000];
    let expected = [
        [1.0, 2.0, 3.0, 1.0],
        [400.0, 500.0, 600.0, 1.0],
        [65_535.0, 0.0, 40_000.0, 1.0],
    ];
    check_stream(
        &device,
        (F::UShort3, 0, 8),
        bytemuck::bytes_of(&stored),
        &expected,
    )
    .await
}

async fn snorm_ends(device: Device) -> Result<()> {
    let stored = [-128i8, -127, 127].map(i8::cast_unsigned);
    check_stream(
        &device,
        (F::Char3Normalized, 0, 3),
        &stored,
        &[[-1.0, -1.0, 1.0, 1.0]],
    )
    .await
}

async fn odd_stride(device: Device) -> Result<()> {
    let stored = [1i16, 2, 3, 4, 5, 6, 7, 8, 9];
    let expected = [
        [1.0, 2.0, 3.0, 1.0],
        [4.0, 5.0, 6.0, 1.0],
        [7.0, 8.0, 9.0, 1.0],
    ];
    check_stream(
        &device,
        (F::Short3, 0, 6),
        bytemuck::bytes_of(&stored),
        &expected,
    )
    .await
}

async fn constant_attribute(device: Device) -> Result<()> {
    let layout = Layout::default().attribute(F::Float4, 0, 0);
    let probe = DrawProbe::new(
        &device,
        layout.stream(0, BufferLayout::new(16).step(Constant, 0)),
    )?;
    let color = [0.25f32, 0.5, 0.75, 1.0];
    for storage in [Storage::Buffer, Storage::Inline] {
        let bound = [Bound::noise(0, 36)
            .holding(20, &color)
            .at(20)
            .stored(storage)];
        let readings = probe
            .read(&bound, &Draw::of(7000..7003).instances(5..8))
            .await?;
        for invocation in
            (7000..7003).flat_map(|vertex| [5, 6, 7].map(|instance| [vertex, instance]))
        {
            assert_eq!(readings.get(0, invocation), Some(color.map(f64::from)));
        }
    }
    Ok(())
}

async fn block_layout(device: Device) -> Result<()> {
    let layout = Layout::default()
        .attribute(F::Float3, 288, 0)
        .attribute(F::Float3, 0, 0)
        .stream(0, BufferLayout::new(12));
    let normals = (0..24u8).map(|i| [-f32::from(i), 0.0, -1.0]);
    let positions = (0..24u8).map(|i| [i, 100 + i, 200 + i].map(f32::from));
    let stored = Vec::from_iter(normals.chain(positions));
    let (probe, bound) = (
        DrawProbe::new(&device, layout)?,
        [Bound::new(0, bytemuck::cast_slice(&stored))],
    );
    for vertices in [0..12, 12..24] {
        let readings = probe.read(&bound, &Draw::of(vertices.clone())).await?;
        for i in vertices {
            assert_eq!(
                readings.get(0, [i, 0]),
                Some([i, 100 + i, 200 + i, 1].map(f64::from))
            );
            assert_eq!(
                readings.get(1, [i, 0]),
                Some([-f64::from(i), 0.0, -1.0, 1.0])
            );
        }
    }
    Ok(())
}
