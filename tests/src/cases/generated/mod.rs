//! Generated types, accesses, offsets and aliasing, on the GPU and in a model on the CPU.
//!
//! A round makes one shader. Compiling is most of the cost, so the shader then runs in 21
//! scenes, and after each every byte of every buffer is compared, padding and guard zones too.

mod gpu;
mod model;
mod program;
mod scene;
mod source;
mod types;

use anyhow::{Context, Result, bail, ensure};
use fastrand::Rng;
use tinplate::{Device, wgpu};

use crate::harness::{cases, property};
use gpu::Pipeline;
use program::{Program, STATEMENTS, Stage};
use scene::{Arrangement, Scene};

const ARRANGEMENTS: u32 = 3;
const SCENES_OF_AN_ARRANGEMENT: u32 = 7;

cases! {
    programs_match_the_model,
}

/// What a run has covered.
#[derive(Debug, Default)]
struct Tally {
    shaders: u64,
    scenes: u64,
    bytes_compared: u64,
    bytes_changed: u64,
    bytes_left_open: u64,
}

async fn programs_match_the_model(device: Device) -> Result<()> {
    let has_f16 = device.features().contains(wgpu::Features::SHADER_F16);
    let limits = device.limits();
    let mut stages = vec![Stage::Kernel; 4];
    if limits.max_storage_buffers_in_fragment_stage >= 8 {
        stages.push(Stage::Fragment);
        stages.extend((limits.max_storage_buffers_in_vertex_stage >= 8).then_some(Stage::Vertex));
    }
    let mut tally = Tally::default();
    property(8, async |rng| {
        let stage = *pick(rng, &stages);
        let program = Program::new(rng, stage, has_f16);
        let source = source::wgsl(&program);
        let outcome = try_program(&device, rng, &program, &source, &mut tally).await;
        outcome.with_context(|| format!("with the shader\n{source}\n"))
    })
    .await?;
    println!("{tally:?}, {} variants", device.stats().pipelines_compiled);
    ensure!(
        tally.bytes_left_open < tally.bytes_compared,
        "the model leaves too much open to prove anything: {tally:?}"
    );
    Ok(())
}

async fn try_program(
    device: &Device,
    rng: &mut Rng,
    program: &Program,
    source: &str,
    tally: &mut Tally,
) -> Result<()> {
    let pipeline = Pipeline::new(device, program, source)?;
    tally.shaders += 1;
    for _ in 0..ARRANGEMENTS {
        let arrangement = Arrangement::new(rng, program);
        for _ in 0..SCENES_OF_AN_ARRANGEMENT {
            let scene = arrangement.scene(rng, program);
            let outcome = pipeline.run(device, &arrangement.memories, &scene).await;
            outcome
                .and_then(|(memories, sums)| compare(program, &scene, &memories, &sums, tally))
                .with_context(|| {
                    let lengths: Vec<_> = scene.contents.iter().map(Vec::len).collect();
                    let (homes, commands) = (&arrangement.memories, &scene.commands);
                    format!("in {homes:?} of {lengths:?} bytes, with {commands:?}\n")
                })?;
            tally.scenes += 1;
        }
    }
    Ok(())
}

fn compare(
    program: &Program,
    scene: &Scene,
    memories: &[Vec<u8>],
    sums: &[u32],
    tally: &mut Tally,
) -> Result<()> {
    let known = |bytes: &Vec<u8>| bytes.iter().copied().map(Some).collect();
    let mut expected: Vec<model::Memory> = scene.contents.iter().map(known).collect();
    for (number, (command, sums)) in scene
        .commands
        .iter()
        .zip(sums.chunks(STATEMENTS))
        .enumerate()
    {
        let pointers: Vec<_> = command.bindings.iter().map(|b| b.pointer.clone()).collect();
        let wanted = model::run(program, &pointers, &command.indices, &mut expected);
        for (statement, (&sum, wanted)) in sums.iter().zip(wanted).enumerate() {
            if let Some(wanted) = wanted.filter(|&wanted| wanted != sum) {
                bail!("statement {statement} of command {number} summed {sum:#x}, not {wanted:#x}");
            }
        }
    }
    for (number, (actual, expected)) in memories.iter().zip(&expected).enumerate() {
        ensure!(
            actual.len() == expected.len(),
            "memory {number} changed size"
        );
        for (at, (&byte, &wanted)) in actual.iter().zip(expected).enumerate() {
            let Some(wanted) = wanted else {
                tally.bytes_left_open += 1;
                continue;
            };
            let before = scene.contents[number][at];
            ensure!(
                byte == wanted,
                "byte {at} of memory {number} went from {before:#x} to {byte:#x}, not {wanted:#x}"
            );
            tally.bytes_compared += 1;
            tally.bytes_changed += u64::from(byte != before);
        }
    }
    Ok(())
}

/// Draws a `u32`, so that a seed means the same where `usize` has 32 bits.
fn pick<'a, T>(rng: &mut Rng, items: &'a [T]) -> &'a T {
    &items[rng.u32(..items.len() as u32) as usize]
}

/// A word that is a normal number as an `f32`, and in each half as an `f16`.
fn ordinary_bits(rng: &mut Rng) -> u32 {
    let mut half = || rng.u32(..2) << 15 | rng.u32(1 << 10..31 << 10);
    half() << 16 | half()
}
