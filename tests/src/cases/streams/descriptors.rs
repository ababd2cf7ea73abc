//! Descriptor mistakes, which are refused when the pipeline is made.

use anyhow::Result;
use tinplate::ErrorKind::{IndexOutOfRange, InvalidDescriptor, Overflow};
use tinplate::StepFunction::{Constant, GridX, GridYIndexed, PerInstance, PerVertex};
use tinplate::VertexFormat as F;
use tinplate::{BufferLayout, Device, ErrorKind, IndexType, VertexDescriptor};

use super::draw_probe::DrawProbe;
use super::kernel_probe::KernelProbe;
use super::model::{Input, Layout, Scalar};
use crate::cases::support::refusal::refused;
use crate::harness::cases;

cases! {
    every_wrong_pairing_names_location_format_and_type,
    an_input_needs_an_attribute_and_a_layout,
    steps_must_suit_the_function,
    numbers_must_be_in_range,
}

/// One input at location 5, from buffer 2, which has no layout yet.
fn single(format: F, scalar: Scalar) -> Layout {
    Layout::default().input(Input {
        location: 5,
        format,
        offset: 0,
        index: 2,
        scalar,
        lanes: 3,
    })
}

#[track_caller]
fn refused_by_both(device: &Device, layout: Layout, kind: ErrorKind, words: &[&str]) {
    refused(DrawProbe::new(device, layout.clone()), kind, words);
    refused(KernelProbe::new(device, layout), kind, words);
}

async fn every_wrong_pairing_names_location_format_and_type(device: Device) -> Result<()> {
    let mut refusals = 0;
    for &format in F::ALL {
        let is_narrow = format.size() < 4 * format.components();
        for (scalar, name) in [
            (Scalar::F32, "f32"),
            (Scalar::U32, "u32"),
            (Scalar::I32, "i32"),
        ] {
            if scalar == Scalar::of(format) || (scalar == Scalar::F32 && is_narrow) {
                continue;
            }
            let layout = single(format, scalar).stream(2, BufferLayout::new(16));
            let words = [
                "location 5",
                &format!("is {format},"),
                "`a5`",
                &format!("vec3<{name}>"),
            ];
            refused_by_both(&device, layout, InvalidDescriptor, &words);
            refusals += 1;
        }
    }
    // Two for each format, but one for each of the 16 that hold small integers.
    assert_eq!(refusals, 2 * 53 - 16);
    Ok(())
}

async fn an_input_needs_an_attribute_and_a_layout(device: Device) -> Result<()> {
    let mut layout = single(F::Half3, Scalar::F32);
    let words = ["location 5", "Half3", "vec3<f32>", "buffer 2", "no layout"];
    refused_by_both(&device, layout.clone(), InvalidDescriptor, &words);
    layout.descriptor = VertexDescriptor::new()
        .attribute(4, F::Half3, 0, 2)
        .layout(2, BufferLayout::new(8));
    let words = ["@location(5)", "vec3<f32>", "no attribute"];
    refused_by_both(&device, layout, InvalidDescriptor, &words);
    Ok(())
}

async fn steps_must_suit_the_function(device: Device) -> Result<()> {
    let stepped = |step, rate| {
        single(F::Float3, Scalar::F32).stream(2, BufferLayout::new(12).step(step, rate))
    };
    for (step, rate) in [(Constant, 1), (PerInstance, 0), (GridX, 0)] {
        let words = ["buffer 2", &format!("{step:?} at rate {rate}")];
        refused_by_both(&device, stepped(step, rate), InvalidDescriptor, &words);
    }
    refused(
        DrawProbe::new(&device, stepped(GridX, 1)),
        InvalidDescriptor,
        &["buffer 2", "GridX", "for kernels"],
    );
    refused(
        DrawProbe::new(&device, stepped(PerVertex, 2)),
        InvalidDescriptor,
        &["buffer 2", "rate 2"],
    );
    let words = ["buffer 2", "GridYIndexed", "index_buffer"];
    refused(
        KernelProbe::new(&device, stepped(GridYIndexed, 1)),
        InvalidDescriptor,
        &words,
    );
    Ok(())
}

async fn numbers_must_be_in_range(device: Device) -> Result<()> {
    let stream = BufferLayout::new(4);
    let beyond = Layout::default()
        .attribute(F::Float, 0, 31)
        .stream(31, stream);
    refused_by_both(
        &device,
        beyond,
        IndexOutOfRange,
        &["location 0", "Float", "31", "0 to 30"],
    );
    let far = Layout::default()
        .attribute(F::Float, u32::MAX - 2, 0)
        .stream(0, stream);
    refused_by_both(
        &device,
        far,
        Overflow,
        &["location 0", "Float", "4294967293"],
    );
    let mut indexed = Layout::default()
        .attribute(F::Float, 0, 0)
        .stream(0, stream);
    indexed.descriptor = indexed.descriptor.index_buffer(31, IndexType::UInt16);
    refused_by_both(&device, indexed, IndexOutOfRange, &["index buffer", "31"]);
    Ok(())
}
