//! The shortest paths from the host to the GPU and back. If these fail, suspect the driver.

use anyhow::{Result, ensure};
use half::f16;
use tinplate::{Buffer, Device};

use super::support::compute::{kernel, run};
use crate::harness::{cases, new_device, property};

cases! {
    buffers_hold_their_data,
    kernel_runs_on_each_device,
    kernel_computes_in_f16: SHADER_F16,
}

async fn buffers_hold_their_data(device: Device) -> Result<()> {
    property(8, async |rng| {
        let words: Vec<u32> = (0..rng.u32(1..100)).map(|_| rng.u32(..)).collect();
        let buffer = device.new_buffer_with_data(&words)?;
        let read = buffer.read_async::<u32>().await?;
        ensure!(read == words, "wrote {words:?}, read {read:?}");
        Ok(())
    })
    .await
}

async fn kernel_runs_on_each_device(device: Device) -> Result<()> {
    let source = "
        @group(0) @binding(0) var<storage, read_write> data: array<u32>;
        @compute @workgroup_size(4)
        fn main(@builtin(global_invocation_id) id: vec3u) { data[id.x] *= data[id.x]; }";
    let second = new_device(|options| options.merge_draws(false)).await?;
    for device in [device, second] {
        assert_eq!(device.stats().pipelines_compiled, 0);
        let buffer = device.new_buffer_with_data(&[2u32, 3, 4, 5, 6])?;
        run_four_threads(&device, source, &buffer)?;
        assert_eq!(buffer.read_async::<u32>().await?, [4, 9, 16, 25, 6]);
    }
    Ok(())
}

async fn kernel_computes_in_f16(device: Device) -> Result<()> {
    let source = "
        enable f16;
        @group(0) @binding(0) var<storage, read_write> data: array<f16>;
        @compute @workgroup_size(4)
        fn main(@builtin(global_invocation_id) id: vec3u) { data[id.x] *= 0.5h; }";
    let buffer = device.new_buffer_with_data(&[1.0, 3.0, -5.0, 8.0].map(f16::from_f32))?;
    run_four_threads(&device, source, &buffer)?;
    let halved = [0.5, 1.5, -2.5, 4.0].map(f16::from_f32);
    assert_eq!(buffer.read_async::<f16>().await?, halved);
    Ok(())
}

fn run_four_threads(device: &Device, source: &str, buffer: &Buffer) -> Result<()> {
    run(device, &kernel(device, source)?, |encoder| {
        encoder.set_buffer(0, buffer, 0);
        encoder.dispatch_threadgroups(1, 4);
    })?;
    Ok(())
}
