//! Mesh descriptors that drive real draws.

use anyhow::Result;
use tinplate::VertexFormat as F;
use tinplate::prelude::*;
use tinplate::{Device, ErrorKind, MeshAttribute, MeshDescriptor, PrimitiveType};

use super::draw_probe::{Draw, DrawProbe};
use super::kernel_probe::{Grid, KernelProbe};
use super::model::{Bound, Layout};
use crate::cases::support::marks::{PLAIN_FRAGMENT, check_marks, marker};
use crate::cases::support::refusal::{blame, refused};
use crate::harness::cases;

cases! {
    packed_offsets_and_strides_drive_a_draw_and_a_kernel,
    aligned_packing_is_fetched,
    a_mesh_without_strides_is_refused,
    a_mesh_laid_out_anew_is_matched_by_name,
}

fn mesh(attributes: &[(&str, F, u32)]) -> MeshDescriptor {
    let mut mesh = MeshDescriptor::new();
    for &(name, format, index) in attributes {
        mesh.add_or_replace_attribute(MeshAttribute::new(name, format, index));
    }
    mesh
}

fn packed(attributes: &[(&str, F, u32)]) -> MeshDescriptor {
    let mut mesh = mesh(attributes);
    mesh.set_packed_offsets();
    mesh.set_packed_strides();
    mesh
}

/// Two buffers, whose attributes alternate.
const ATTRIBUTES: [(&str, F, u32); 5] = [
    ("position", F::Float3, 30),
    ("color", F::UChar3, 0),
    ("normal", F::Float3, 30),
    ("tangent", F::Float3, 0),
    ("uv", F::Float2, 30),
];

/// A probe that expects attributes at `offsets`, and whose pipeline follows the mesh.
fn probing(mesh: &MeshDescriptor, attributes: &[(&str, F, u32)], offsets: &[u32]) -> Layout {
    let mut layout = Layout::default();
    for (&(_, format, index), &offset) in attributes.iter().zip(offsets) {
        layout = layout.attribute(format, offset, index);
    }
    layout.descriptor = mesh.to_vertex_descriptor();
    layout
}

async fn packed_offsets_and_strides_drive_a_draw_and_a_kernel(device: Device) -> Result<()> {
    let mesh = packed(&ATTRIBUTES);
    assert_eq!([mesh.stride(30), mesh.stride(0)], [32, 15]);
    let layout = probing(&mesh, &ATTRIBUTES, &[0, 0, 12, 3, 24]);
    let bound = [
        Bound::noise(30, 4 * 32).holding(3 * 32 + 24, &[0.25f32, 0.75]),
        Bound::noise(0, 4 * 15).holding(3 * 15 + 3, &[1.5f32, -2.0, 8.0]),
    ];
    let draws = DrawProbe::new(&device, layout.clone())?;
    let kernel = KernelProbe::new(&device, layout)?;
    for readings in [
        draws.check(&bound, &Draw::of(0..4)).await?,
        kernel.check(&bound, &Grid::of(4, 1)).await?,
    ] {
        assert_eq!(readings.get(3, [3, 0]), Some([1.5, -2.0, 8.0, 1.0]));
        assert_eq!(readings.get(4, [3, 0]), Some([0.25, 0.75, 0.0, 1.0]));
    }
    assert_eq!(draws.fetched(), [0, 2, 4]);
    Ok(())
}

async fn aligned_packing_is_fetched(device: Device) -> Result<()> {
    let attributes = [
        ("bone", F::UChar, 7),
        ("size", F::UInt, 7),
        ("uv", F::UChar2, 7),
    ];
    let mut mesh = mesh(&attributes);
    mesh.set_aligned_offsets();
    mesh.set_aligned_strides();
    assert_eq!(mesh.stride(7), 12);
    let probe = DrawProbe::new(&device, probing(&mesh, &attributes, &[0, 4, 8]))?;
    probe.check(&[Bound::noise(7, 48)], &Draw::of(0..4)).await?;
    assert_eq!(probe.fetched(), [0, 1, 2]);
    Ok(())
}

async fn a_mesh_without_strides_is_refused(device: Device) -> Result<()> {
    let mut mesh = mesh(&ATTRIBUTES);
    mesh.set_packed_offsets();
    let probe = DrawProbe::new(&device, probing(&mesh, &ATTRIBUTES, &[0; 5]));
    refused(
        probe,
        ErrorKind::InvalidDescriptor,
        &["location 0", "Float3", "buffer 30", "strides"],
    );
    Ok(())
}

async fn a_mesh_laid_out_anew_is_matched_by_name(device: Device) -> Result<()> {
    const INPUTS: &str =
        "@location(7) shade: vec3f, @location(2) bonus: u32, @location(4) pixel: f32";
    let vertex = format!(
        "@vertex fn vertex({INPUTS}) -> Point {{
            return point(u32(pixel), bonus + u32(dot(round(shade * 255), vec3(1e6, 1e3, 1))));
        }}"
    );
    let source = packed(&[
        ("pixel", F::Float, 0),
        ("unused", F::Float2, 0),
        ("shade", F::Float3, 1),
    ]);
    let stored: [&[f32]; 2] = [
        &[1.0, 9.0, 9.0, 0.0, 9.0, 9.0],
        &[0.0, 0.2, 1.0, 0.04, 0.0, 0.4],
    ];

    let mut small = mesh(&[("shade", F::UChar3Normalized, 0), ("pixel", F::Short, 0)]);
    let bonus = MeshAttribute::new("bonus", F::UInt, 0).with_initial_value([1e9, 0.0, 0.0, 0.0]);
    small.add_or_replace_attribute(bonus);
    small.set_packed_offsets();
    small.set_packed_strides();
    let bytes = source.relayout(&stored.map(bytemuck::cast_slice::<f32, u8>), 2, &small)?;
    let buffer = device.new_buffer_with_data(&bytes[0])?;
    assert_eq!(buffer.length(), 18);

    let signature =
        format!("@vertex fn main({INPUTS}) -> @builtin(position) vec4f {{ return vec4f(); }}");
    let function = device
        .new_library_with_source(&signature)?
        .get_function("main")?;
    let lacking = blame!(function.vertex_descriptor_for(&source));
    refused(lacking, ErrorKind::NotFound, &["bonus", "unused"]);
    let pipeline = marker(
        &device,
        [&vertex, PLAIN_FRAGMENT],
        &function.vertex_descriptor_for(&small)?,
    )?;
    check_marks(&device, &[[1_010_000_102, 1], [1_000_051_255, 1]], |pass| {
        pass.set_render_pipeline_state(&pipeline);
        pass.set_vertex_buffer(0, &buffer, 0);
        pass.draw_primitives(PrimitiveType::Point, 0, 2);
    })
    .await
}
