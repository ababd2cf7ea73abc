//! The vertex and fragment tables: offsets, inline bytes, and what outlives what.

use anyhow::{Result, ensure};
use tinplate::prelude::*;
use tinplate::{Device, ErrorKind, VertexDescriptor};

use crate::cases::support::compute::junk;
use crate::cases::support::draw::{bundle, check_pixels, clearing, render, target};
use crate::cases::support::marks::{
    FORMAT, check_marks, check_marks_both_ways, mark, marker, refused_both_ways, uniform_marker,
};
use crate::cases::support::refusal::{blame, refused};
use crate::harness::{cases, new_device};

cases! {
    offsets_move_within_a_buffer,
    offsets_move_within_inline_bytes,
    offsets_change_the_length_of_an_array,
    vertex_and_fragment_tables_are_separate,
    bindings_outlive_pipelines_and_bundles,
    no_bind_group_per_draw_at_any_alignment,
    bad_offsets_are_refused,
    a_refused_pass_draws_nothing,
}

async fn offsets_move_within_a_buffer(device: Device) -> Result<()> {
    let pipeline = uniform_marker(&device)?;
    let marks = device.new_buffer_with_data(&[99u32, 0, 10, 99, 1, 11, 2, 12, 99, 3, 13])?;
    let tints = device.new_buffer_with_data(&Vec::from_iter(500..700u32))?;
    let expected = [[10, 502], [11, 502], [12, 564], [13, 699]];
    check_marks_both_ways!(&device, &expected, |encoder| {
        encoder.set_render_pipeline_state(&pipeline);
        encoder.set_vertex_buffer(0, &marks, 4);
        encoder.set_fragment_buffer(0, &tints, 8);
        mark(encoder);
        // From the start of the buffer, and not from the offset that it was bound at.
        encoder.set_vertex_buffer_offset(0, 16);
        mark(encoder);
        encoder.set_vertex_buffer_offset(0, 24);
        encoder.set_fragment_buffer_offset(0, 256);
        mark(encoder);
        encoder.set_vertex_buffer_offset(0, 36);
        encoder.set_fragment_buffer_offset(0, 796);
        mark(encoder);
        encoder.set_fragment_buffer_offset(0, 0);
    });
    Ok(())
}

async fn offsets_move_within_inline_bytes(device: Device) -> Result<()> {
    let pipeline = uniform_marker(&device)?;
    let tints = device.new_buffer_with_data(&[7u32, 8])?;
    let expected = [[10, 1000], [11, 2023], [12, 1001], [13, 8], [14, 31]];
    check_marks_both_ways!(&device, &expected, |encoder| {
        encoder.set_render_pipeline_state(&pipeline);
        encoder.set_vertex_bytes(0, &[0u32, 10, 99, 2, 12, 1, 11, 3, 13, 4, 14]);
        let mut most = Vec::from_iter(1000..2024u32);
        encoder.set_fragment_bytes(0, &most);
        most.fill(0);
        mark(encoder);
        encoder.set_vertex_buffer_offset(0, 20);
        encoder.set_fragment_buffer_offset(0, 4092);
        mark(encoder);
        encoder.set_vertex_buffer_offset(0, 12);
        encoder.set_fragment_buffer_offset(0, 4);
        mark(encoder);
        // The offset follows whatever the slot holds now.
        encoder.set_vertex_buffer_offset(0, 28);
        encoder.set_fragment_buffer(0, &tints, 0);
        encoder.set_fragment_buffer_offset(0, 4);
        mark(encoder);
        encoder.set_vertex_buffer_offset(0, 36);
        encoder.set_fragment_bytes(0, &[30u32, 31]);
        encoder.set_fragment_buffer_offset(0, 4);
        mark(encoder);
    });
    Ok(())
}

/// Each stage gives 100 times the first element of its array at index 30, plus the array's length.
const ARRAYS: [&str; 2] = [
    "@group(0) @binding(30) var<storage> ours: array<u32>;
    @vertex fn vertex(@builtin(vertex_index) pixel: u32) -> Point {
        return point(pixel, 100 * ours[0] + arrayLength(&ours));
    }",
    "@group(0) @binding(30) var<storage> theirs: array<u32>;
    @fragment fn fragment(in: Point) -> @location(0) vec2u {
        return vec2(in.value, 100 * theirs[0] + arrayLength(&theirs));
    }",
];

async fn offsets_change_the_length_of_an_array(device: Device) -> Result<()> {
    let pipeline = marker(&device, ARRAYS, &VertexDescriptor::new())?;
    let (words, point) = ([1u32, 2, 3, 4, 5], tinplate::PrimitiveType::Point);
    let buffer = device.new_buffer_with_data(&words)?;
    let expected = [[105, 105], [204, 402], [501, 303], [303, 204]];
    check_marks_both_ways!(&device, &expected, |encoder| {
        encoder.set_render_pipeline_state(&pipeline);
        encoder.set_vertex_buffers(29..31, &[None, Some(&buffer)], &[0, 0]);
        encoder.set_fragment_buffers(30..31, &[Some(&buffer)], &[0]);
        encoder.draw_primitives(point, 0, 1);
        encoder.set_vertex_buffer_offset(30, 4);
        encoder.set_fragment_buffer_offset(30, 12);
        encoder.draw_primitives(point, 1, 1);
        encoder.set_vertex_bytes(30, &words);
        encoder.set_fragment_bytes(30, &words);
        encoder.set_vertex_buffer_offset(30, 16);
        encoder.set_fragment_buffer_offset(30, 8);
        encoder.draw_primitives(point, 2, 1);
        encoder.set_vertex_buffer_offset(30, 8);
        encoder.set_fragment_buffer_offset(30, 4);
        encoder.draw_primitives(point, 3, 1);
    });
    Ok(())
}

async fn vertex_and_fragment_tables_are_separate(device: Device) -> Result<()> {
    let pipeline = uniform_marker(&device)?;
    let both = device.new_buffer_with_data(&[0u32, 10, 1, 11, 2, 12])?;
    check_marks_both_ways!(&device, &[[10, 11], [11, 11], [12, 10]], |encoder| {
        encoder.set_render_pipeline_state(&pipeline);
        encoder.set_vertex_buffer(0, &both, 0);
        encoder.set_fragment_buffer(0, &both, 12);
        mark(encoder);
        encoder.set_vertex_buffer_offset(0, 8);
        mark(encoder);
        encoder.set_vertex_buffer_offset(0, 16);
        encoder.set_fragment_buffer_offset(0, 4);
        mark(encoder);
    });
    refused_both_ways!(&device, EmptySlot, ["fragment buffer 0"], |encoder| {
        encoder.set_vertex_buffer(0, &both, 0);
        blame!(encoder.set_fragment_buffer_offset(0, 4));
    });
    refused_both_ways!(&device, EmptySlot, ["vertex buffer 0"], |encoder| {
        encoder.set_fragment_bytes(0, &[1u32, 2]);
        blame!(encoder.set_vertex_buffer_offset(0, 4));
    });
    refused_both_ways!(
        &device,
        EmptySlot,
        ["fragment buffer 0", "`tint"],
        |encoder| {
            encoder.set_render_pipeline_state(&pipeline);
            encoder.set_vertex_buffer(0, &both, 0);
            encoder.set_fragment_buffer(0, &both, 0);
            encoder.set_fragment_buffer(0, None, 0);
            mark(encoder);
        }
    );
    Ok(())
}

async fn bindings_outlive_pipelines_and_bundles(device: Device) -> Result<()> {
    let uniforms = uniform_marker(&device)?;
    let arrays = marker(&device, ARRAYS, &VertexDescriptor::new())?;
    let inner = bundle(&device, FORMAT, |encoder| {
        encoder.set_render_pipeline_state(&uniforms);
        encoder.set_vertex_bytes(0, &[2u32, 77]);
        encoder.set_fragment_bytes(0, &[88u32]);
        mark(encoder);
    })?;
    check_marks(&device, &[[301, 402], [11, 5], [77, 88], [13, 5]], |pass| {
        pass.set_vertex_bytes(0, &[1u32, 11, 3, 13]);
        pass.set_fragment_bytes(0, &[5u32]);
        pass.set_vertex_bytes(30, &[3u32]);
        pass.set_fragment_bytes(30, &[4u32, 0]);
        for pipeline in [&arrays, &uniforms] {
            pass.set_render_pipeline_state(pipeline);
            mark(pass);
        }
        pass.execute_bundle(&inner);
        pass.set_vertex_buffer_offset(0, 8);
        mark(pass);
    })
    .await
}

async fn no_bind_group_per_draw_at_any_alignment(merging: Device) -> Result<()> {
    const DRAWS: u32 = 300;
    let expected = Vec::from_iter((0..DRAWS).map(|draw| [draw + 1000, draw + 2000]));
    for device in [
        merging,
        new_device(|options| options.merge_draws(false)).await?,
    ] {
        let pipeline = uniform_marker(&device)?;
        for spacing in [256, 32, 12, 260] {
            let mut words = junk((DRAWS * spacing / 4) as usize);
            for (draw, record) in (0..).zip(words.chunks_mut(spacing as usize / 4)) {
                record[..3].copy_from_slice(&[draw, draw + 1000, draw + 2000]);
            }
            let buffer = device.new_buffer_with_data(&words)?;
            let before = device.stats().bind_groups_created;
            check_marks_both_ways!(&device, &expected, |encoder| {
                encoder.set_render_pipeline_state(&pipeline);
                encoder.set_vertex_buffer(0, &buffer, 0);
                encoder.set_fragment_buffer(0, &buffer, 0);
                for offset in (0..DRAWS).map(|draw| u64::from(draw * spacing)) {
                    encoder.set_vertex_buffer_offset(0, offset);
                    encoder.set_fragment_buffer_offset(0, offset + 8);
                    mark(encoder);
                }
            });
            let made = device.stats().bind_groups_created - before;
            ensure!(
                made <= 2,
                "a pass and a bundle made {made} bind groups at spacing {spacing}"
            );
        }
    }
    Ok(())
}

async fn bad_offsets_are_refused(device: Device) -> Result<()> {
    let (pipeline, buffer) = (uniform_marker(&device)?, device.new_buffer(64)?);
    refused_both_ways!(
        &device,
        OutOfBounds,
        ["fragment buffer 3", "68", "64"],
        |encoder| {
            encoder.set_fragment_buffer(3, &buffer, 0);
            blame!(encoder.set_fragment_buffer_offset(3, 68));
        }
    );
    refused_both_ways!(
        &device,
        OutOfBounds,
        ["vertex buffer 3", "12", "inline bytes", "8"],
        |encoder| {
            encoder.set_vertex_bytes(3, &[1u32, 2]);
            blame!(encoder.set_vertex_buffer_offset(3, 12));
        }
    );
    refused_both_ways!(
        &device,
        IndexOutOfRange,
        ["fragment buffer 31", "0 to 30"],
        |encoder| {
            blame!(encoder.set_fragment_buffer_offset(31, 0));
        }
    );
    refused_both_ways!(
        &device,
        BytesTooLong,
        ["fragment buffer 0", "4097", "4096"],
        |encoder| {
            blame!(encoder.set_fragment_bytes(0, &[0u8; 4097]));
        }
    );
    refused_both_ways!(&device, LengthMismatch, ["offsets"], |encoder| {
        blame!(encoder.set_fragment_buffers(0..2, &[None, None], &[0]));
    });
    refused_both_ways!(
        &device,
        Misaligned,
        ["fragment buffer 0", "6", "multiple of 4"],
        |encoder| {
            encoder.set_render_pipeline_state(&pipeline);
            encoder.set_vertex_buffer(0, &buffer, 0);
            encoder.set_fragment_buffer(0, &buffer, 0);
            encoder.set_fragment_buffer_offset(0, 6);
            mark(encoder);
        }
    );
    refused_both_ways!(
        &device,
        ShortBinding,
        ["vertex buffer 0", "`mark", "needs 8", "are 4"],
        |encoder| {
            encoder.set_render_pipeline_state(&pipeline);
            encoder.set_vertex_bytes(0, &[1u32, 2]);
            encoder.set_fragment_buffer(0, &buffer, 0);
            mark(encoder);
            encoder.set_vertex_buffer_offset(0, 4);
            mark(encoder);
        }
    );
    Ok(())
}

async fn a_refused_pass_draws_nothing(device: Device) -> Result<()> {
    let (pipeline, image) = (uniform_marker(&device)?, target(&device, FORMAT, 128, 64)?);
    image.write(&vec![[3u32, 4]; 128 * 64])?;
    let outcome = render(&device, &clearing(&image), |pass| {
        pass.set_render_pipeline_state(&pipeline);
        pass.set_vertex_bytes(0, &[0u32, 10]);
        pass.set_fragment_bytes(0, &[20u32]);
        mark(pass);
        blame!(pass.set_fragment_buffer_offset(0, 8));
    });
    refused(outcome, ErrorKind::OutOfBounds, &["fragment buffer 0"]);
    check_pixels(&image, |_, _| [3u32, 4]).await
}
