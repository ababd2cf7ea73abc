//! Many threads on one device, and many devices at once. A page has one thread, so these are native.

use crate::harness::cases;
#[cfg(not(target_family = "wasm"))]
use native::*;

cases! {
    #[cfg(not(target_family = "wasm"))]
    parallel_tests,
    #[cfg(not(target_family = "wasm"))]
    threads_record_and_commit_on_one_device,
    #[cfg(not(target_family = "wasm"))]
    a_handler_may_wait_and_may_panic,
}

#[cfg(not(target_family = "wasm"))]
mod native {
    use std::sync::{Barrier, mpsc};

    use anyhow::{Result, ensure};
    use tinplate::prelude::*;
    use tinplate::testing::compare_values;
    use tinplate::{Device, DeviceOptions, ErrorKind, PrimitiveType};

    use crate::cases::support::compute::{kernel, run};
    use crate::cases::support::draw::{COVER, RGBA8, clearing, pipeline, render, target};
    use crate::cases::support::refusal::refused;
    use crate::harness::rounds;

    const ADD: &str = "
        @group(0) @binding(0) var<storage, read_write> sum: u32;
        @group(0) @binding(1) var<uniform> term: u32;
        @compute @workgroup_size(1) fn main() { sum += term; }";

    /// Starts `count` threads together.
    fn on_threads(count: u32, work: impl Fn(u32) -> Result<()> + Sync) -> Result<()> {
        let (start, work) = (&Barrier::new(count as usize), &work);
        std::thread::scope(|scope| {
            let spawn = |number| {
                scope.spawn(move || {
                    start.wait();
                    work(number)
                })
            };
            let threads = Vec::from_iter((0..count).map(spawn));
            threads
                .into_iter()
                .try_for_each(|thread| thread.join().expect("no thread panics"))
        })
    }

    /// The devices are made as a user's tests would make them, and not through the harness.
    pub async fn parallel_tests(_: Device) -> Result<()> {
        on_threads(5, |thread| {
            for round in 0..rounds(100) {
                let options = DeviceOptions::default().portable_limits(true);
                let device = pollster::block_on(Device::request(options))?;
                let sum = device.new_buffer_with_data(&[1000 * thread])?;
                run(&device, &kernel(&device, ADD)?, |encoder| {
                    encoder.set_buffer(0, &sum, 0);
                    encoder.set_bytes(1, &[round]);
                    encoder.dispatch_threads(1, 1);
                })?;
                compare_values(&sum.read()?, &[1000 * thread + round], 0.0)?;
            }
            Ok(())
        })
    }

    /// They share pipelines, the arena and one buffer. Each must get its own bytes and its own errors.
    pub async fn threads_record_and_commit_on_one_device(device: Device) -> Result<()> {
        const THREADS: u32 = 6;
        let source = format!(
            "{COVER} @group(0) @binding(0) var<uniform> color: u32;
             @fragment fn fragment() -> @location(0) vec4f {{ return unpack4x8unorm(color); }}"
        );
        let (adder, painter) = (kernel(&device, ADD)?, pipeline(&device, &source, RGBA8)?);
        let (sums, count) = (device.new_buffer(4 * u64::from(THREADS + 1))?, rounds(50));
        on_threads(THREADS, |thread| {
            let (own, target) = (4 * u64::from(thread + 1), target(&device, RGBA8, 2, 2)?);
            for round in 1..=count {
                let color = thread << 24 | round;
                let term = device.new_buffer_with_data(&[thread + 1])?;
                run(&device, &adder, |encoder| {
                    encoder.set_buffers(0..2, &[Some(&sums), Some(&term)], &[0, 0]);
                    encoder.dispatch_threads(1, 1);
                    encoder.set_buffer_offset(0, own);
                    encoder.set_bytes(1, &[thread + 1]);
                    encoder.dispatch_threads(1, 1);
                })?;
                let spoiled = run(&device, &adder, |encoder| {
                    encoder.set_buffer_offset(thread, 0)
                });
                refused(
                    spoiled,
                    ErrorKind::EmptySlot,
                    &[&format!("compute buffer {thread}")],
                );
                render(&device, &clearing(&target), |encoder| {
                    encoder.set_render_pipeline_state(&painter);
                    encoder.set_fragment_bytes(0, &[color]);
                    encoder.draw_primitives(PrimitiveType::Triangle, 0, 3);
                })?;
                compare_values(&target.read()?, &[color; 4], 0.0)?;
                let sum = pollster::block_on(sums.read_range_async(own..own + 4))?;
                compare_values(&sum, &[round * (thread + 1)], 0.0)?;
            }
            Ok(())
        })?;
        let expected = [21, 1, 2, 3, 4, 5, 6].map(|term| term * count);
        compare_values(&sums.read()?, &expected, 0.0)?;
        assert_eq!(
            device.stats().dispatches_recorded,
            u64::from(2 * THREADS * count)
        );
        Ok(())
    }

    pub async fn a_handler_may_wait_and_may_panic(device: Device) -> Result<()> {
        let buffer = device.new_buffer_with_data(&[8u32])?;
        let submission = device.new_command_queue().new_command_buffer().commit()?;
        submission.add_completed_handler(|_| std::panic::resume_unwind(Box::new("the user's own")));
        let (sender, outcome) = mpsc::channel();
        submission.add_completed_handler(move |done| {
            _ = sender.send(done.and_then(|()| pollster::block_on(buffer.read_async::<u32>())));
        });
        ensure!(outcome.recv()?? == [8]);
        Ok(())
    }
}
