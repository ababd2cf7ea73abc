//! Many small dispatches, and one that streams through memory.

use anyhow::Result;
use tinplate::{Buffer, ComputeCommandEncoder, Device, wgpu};

use super::raw::{Raw, noise, range};
use super::timing::{Output, Pair, Side};

pub const SOURCE: &str = include_str!("../../../shaders/bench/kernels.wgsl");
const GROUP: u32 = 64;
const STREAMED: u32 = 1 << 20;

/// Where the streamed `vec4f`s start in their buffers.
#[derive(Clone, Copy)]
pub enum Start {
    Aligned = 256,
    OnElement = 16,
    OnWord = 4,
}

pub fn tinplate_side(
    device: &Device,
    source: &str,
    kernel: &str,
    output: Buffer,
    record: impl Fn(&mut ComputeCommandEncoder) + 'static,
) -> Result<Side> {
    let function = device
        .new_library_with_source(source)?
        .get_function(kernel)?;
    let (pipeline, queue) = (
        device.new_compute_pipeline_state_with_function(&function)?,
        device.new_command_queue(),
    );
    Ok(Side::new(Output::Buffer(output), move || {
        let mut commands = queue.new_command_buffer();
        let mut encoder = commands.new_compute_command_encoder();
        encoder.set_compute_pipeline_state(&pipeline);
        record(&mut encoder);
        commands.commit()?;
        Ok(())
    }))
}

pub fn raw_side(
    raw: Raw,
    pipeline: wgpu::ComputePipeline,
    output: Buffer,
    record: impl Fn(&mut wgpu::ComputePass) + 'static,
) -> Side {
    Side::new(Output::Buffer(output), move || {
        let mut encoder = raw.device.create_command_encoder(&Default::default());
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        record(&mut pass);
        drop(pass);
        raw.queue.submit([encoder.finish()]);
        Ok(())
    })
}

/// One group for each dispatch, on the next 256 bytes of a runtime array.
pub fn small(device: &Device, dispatches: u32) -> Result<Pair> {
    let (raw, step) = (Raw::new(device), 4 * GROUP);
    let buffer = device.new_buffer((dispatches * step).into())?;
    let ty = wgpu::BufferBindingType::Storage { read_only: false };
    let (layout, group) = raw.dynamic_group(
        wgpu::ShaderStages::COMPUTE,
        ty,
        buffer.wgpu_buffer(),
        step.into(),
    );
    let pipeline = raw.kernel(SOURCE, "count", Some(&layout));
    let baseline = raw_side(raw, pipeline, buffer, move |pass| {
        for number in 0..dispatches {
            pass.set_bind_group(0, &group, &[number * step]);
            pass.dispatch_workgroups(1, 1, 1);
        }
    });

    let buffer = device.new_buffer((dispatches * step).into())?;
    let ours = tinplate_side(device, SOURCE, "count", buffer.clone(), move |encoder| {
        encoder.set_buffer(0, &buffer, 0);
        for number in 0..dispatches {
            encoder.set_buffer_offset(0, (number * step).into());
            encoder.dispatch_threadgroups(1, GROUP);
        }
    })?;
    Ok(Pair::same_result(ours, baseline))
}

/// A source and a result buffer, with their data at `offset`, and the slice that the result is in.
fn streams(device: &Device, offset: u64) -> Result<[Buffer; 3]> {
    let end = offset + 16 * u64::from(STREAMED);
    let (source, result) = (device.new_buffer(end)?, device.new_buffer(end)?);
    source.write(
        offset,
        &(0..4 * STREAMED as usize).map(noise).collect::<Vec<_>>(),
    )?;
    Ok([source, result.clone(), result.slice(offset..end)?])
}

pub fn streaming(device: &Device, start: Start) -> Result<Pair> {
    let (raw, offset) = (Raw::new(device), start as u64);
    let (pipeline, group, output) = if let Start::OnWord = start {
        let [source, result, output] = streams(device, offset)?;
        let first_words = raw.buffer(
            wgpu::BufferUsages::UNIFORM,
            bytemuck::cast_slice(&[offset as u32 / 4; 2]),
        );
        let pipeline = raw.kernel(SOURCE, "stream_words", None);
        let buffers = [source.wgpu_buffer(), result.wgpu_buffer(), &first_words];
        let group = raw.group(
            &pipeline.get_bind_group_layout(0),
            buffers.map(wgpu::Buffer::as_entire_binding),
        );
        (pipeline, group, output)
    } else {
        let [source, result, output] = streams(device, Start::Aligned as u64)?;
        let pipeline = raw.kernel(SOURCE, "stream", None);
        let resources = [&source, &result]
            .map(|buffer| range(buffer.wgpu_buffer(), Start::Aligned as u64, output.length()));
        let group = raw.group(&pipeline.get_bind_group_layout(0), resources);
        (pipeline, group, output)
    };
    let baseline = raw_side(raw, pipeline, output, move |pass| {
        pass.set_bind_group(0, &group, &[]);
        pass.dispatch_workgroups(STREAMED / GROUP, 1, 1);
    });

    let [source, result, output] = streams(device, offset)?;
    let ours = tinplate_side(device, SOURCE, "stream", output, move |encoder| {
        encoder.set_buffer(0, &source, offset);
        encoder.set_buffer(1, &result, offset);
        encoder.dispatch_threads(STREAMED, GROUP);
    })?;
    Ok(Pair::same_result(ours, baseline))
}
