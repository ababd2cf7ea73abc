//! Copies and fills at any byte. Rows here are always rows of an allocation, and already checked.

use wgpu::BufferUsages;

use super::get_or_make;
use crate::lower::Transfer;
use crate::resource::Rows;
use crate::{Buffer, CommandBuffer, Result};

/// The most that one dispatch spans on either side, which any device can bind.
const MOST_BYTES: u64 = 32 << 20;

#[derive(Clone, Copy)]
enum Bytes<'a> {
    Buffer(&'a Buffer, Rows),
    /// Up to four, for one row of their length.
    Few([u8; 4]),
    Repeated(u8),
}

pub(crate) fn copy_rows(
    commands: &mut CommandBuffer,
    source: (&Buffer, Rows),
    destination: (&Buffer, Rows),
) -> Result<()> {
    let ((source, mut from), (destination, mut to)) = (source, destination);
    let is_solid = |rows: Rows| rows.extent() == rows.content_bytes();
    if is_solid(from) && is_solid(to) {
        [from, to] = [from, to].map(|rows| Rows::single(rows.offset, rows.extent()));
        if (from.offset | to.offset) % 4 == 0 {
            let words = from.length & !3;
            if words > 0 {
                commands.transfer(Transfer::Buffers {
                    source: source.wgpu_buffer().clone(),
                    range: from.offset..from.offset + words,
                    destination: destination.wgpu_buffer().clone(),
                    offset: to.offset,
                });
            }
            [from, to] =
                [from, to].map(|rows| Rows::single(rows.offset + words, rows.length - words));
        }
    }
    by_kernel(commands, Bytes::Buffer(source, from), destination, to)
}

pub(crate) fn fill_bytes(
    commands: &mut CommandBuffer,
    buffer: &Buffer,
    rows: Rows,
    value: u8,
) -> Result<()> {
    if value != 0 || !(rows.offset | rows.length).is_multiple_of(4) {
        return by_kernel(commands, Bytes::Repeated(value), buffer, rows);
    }
    if rows.length > 0 {
        commands.transfer(Transfer::Clear(
            buffer.wgpu_buffer().clone(),
            rows.offset..rows.offset + rows.length,
        ));
    }
    Ok(())
}

/// Commits writes of up to four bytes each, at offsets of the allocation.
pub(crate) fn write_bytes<'a>(
    buffer: &Buffer,
    writes: impl Iterator<Item = (u64, &'a [u8])>,
) -> Result<()> {
    let mut commands = None;
    for (offset, bytes) in writes {
        let mut word = [0; 4];
        word[..bytes.len()].copy_from_slice(bytes);
        let commands = commands.get_or_insert_with(|| CommandBuffer::new(&buffer.device));
        by_kernel(
            commands,
            Bytes::Few(word),
            buffer,
            Rows::single(offset, bytes.len() as u64),
        )?;
    }
    commands.map_or(Ok(()), |commands| commands.commit().map(drop))
}

fn by_kernel(
    commands: &mut CommandBuffer,
    source: Bytes,
    destination: &Buffer,
    to: Rows,
) -> Result<()> {
    if to.content_bytes() == 0 {
        return Ok(());
    }
    if to.extent() > MOST_BYTES
        || matches!(source, Bytes::Buffer(_, from) if from.extent() > MOST_BYTES)
    {
        return (0..2).try_for_each(|part| {
            let source = match source {
                Bytes::Buffer(buffer, from) => Bytes::Buffer(buffer, halves(from)[part]),
                other => other,
            };
            by_kernel(commands, source, destination, halves(to)[part])
        });
    }

    let device = commands.recording.device.clone();
    let pipeline = get_or_make(&device.0.builtins.copy, || {
        let function = device
            .new_library_with_source(include_str!("copy.wgsl"))?
            .get_function("copy_bytes")?;
        device.new_compute_pipeline_state_with_function(&function)
    })?;
    let mut encoder = commands.new_compute_command_encoder();
    encoder.set_label("copy bytes");
    encoder.set_compute_pipeline_state(&pipeline);
    let mut bind = |index, buffer: &Buffer, rows: Rows| {
        buffer.allocation.require(
            BufferUsages::STORAGE,
            "a copy that is not in whole words or 256-byte rows",
        )?;
        let words = Buffer {
            start: rows.offset & !255,
            end: (rows.offset + rows.extent()).next_multiple_of(4),
            ..buffer.clone()
        };
        encoder.set_buffer(index, &words, 0);
        Ok([rows.offset - words.start, rows.row_pitch, rows.image_pitch].map(|bytes| bytes as u32))
    };
    let [to_offset, to_row, to_image] = bind(2, destination, to)?;
    let (inline, [offset, row, image], step) = match source {
        Bytes::Buffer(buffer, from) => (None, bind(1, buffer, from)?, 1),
        Bytes::Few(bytes) => (Some(bytes), [0; 3], 1),
        Bytes::Repeated(byte) => (Some([byte; 4]), [0; 3], 0),
    };
    if let Some(bytes) = inline {
        encoder.set_bytes(1, &bytes);
    }
    let length = to.length as u32;
    encoder.set_bytes(
        0,
        &[
            offset, row, image, step, to_offset, to_row, to_image, length,
        ],
    );
    encoder.dispatch_threadgroups([(length / 4 + 2).div_ceil(64), to.rows, to.images], 64);
    Ok(())
}

/// Cuts rows in two, across their outermost dimension.
fn halves(rows: Rows) -> [Rows; 2] {
    let (mut first, mut second) = (rows, rows);
    if rows.images > 1 {
        first.images /= 2;
        (second.images, second.offset) = (rows.images - first.images, rows.start(first.images, 0));
    } else if rows.rows > 1 {
        first.rows /= 2;
        (second.rows, second.offset) = (rows.rows - first.rows, rows.start(0, first.rows));
    } else {
        first.length /= 2;
        (second.length, second.offset) = (rows.length - first.length, rows.offset + first.length);
    }
    [first, second]
}
