//! What a kernel's arguments are, at which indices, and where its library comes from.

use anyhow::Result;
use tinplate::wgpu::{FilterMode, TextureFormat};
use tinplate::{
    ArgumentAccess, ArgumentKind, ComputePipelineDescriptor, Device, ErrorKind, SamplerDescriptor,
    StructMember, naga,
};

use super::support::compute::{expect, guarded, kernel, put, run};
use super::support::draw;
use super::support::refusal::refused;
use crate::harness::cases;

cases! {
    arguments_are_reflected,
    metals_float3,
    a_kernel_samples_and_stores_textures,
    indices_are_reassigned_by_name,
    a_library_comes_from_a_module,
}

/// A buffer, a texture and a sampler each have the index 0.
const FILTER: &str = "
    struct Tap { at: vec2f, @size(16) weight: f32 }
    struct Taps { gain: f32, @align(32) taps: array<Tap> }
    @group(0) @binding(0) var<uniform> bias: vec3f;
    @group(0) @binding(30) var<storage> taps: Taps;
    @group(0) @binding(2) var<storage, read_write> count: atomic<u32>;
    @group(0) @binding(2) var<storage> unused: u32;
    @group(0) @binding(0) var image: texture_2d<f32>;
    @group(1) @binding(127) var out: texture_storage_2d<r32float, write>;
    @group(2) @binding(0) var smoothly: sampler;
    @compute @workgroup_size(2) fn main(@builtin(global_invocation_id) id: vec3u) {
        let tap = taps.taps[id.x];
        let red = textureSampleLevel(image, smoothly, tap.at, 0.0).r;
        textureStore(out, id.xy, vec4(round(red * tap.weight) * taps.gain + bias.z));
        atomicAdd(&count, 1u);
    }";

fn describe(members: &[StructMember]) -> Vec<(&str, u64, u64)> {
    let members = members.iter();
    members
        .map(|member| (member.name(), member.offset(), member.size()))
        .collect()
}

async fn arguments_are_reflected(device: Device) -> Result<()> {
    use ArgumentAccess::{Read, ReadWrite, Write};
    use ArgumentKind::{Sampler, StorageBuffer, StorageTexture, Texture, UniformBuffer};
    let pipeline = kernel(&device, FILTER)?;
    let arguments = pipeline.arguments();
    let summary = arguments
        .iter()
        .map(|a| (a.name(), a.index(), a.kind(), a.access()));
    let expected = [
        ("bias", 0, UniformBuffer, Read),
        ("taps", 30, StorageBuffer, Read),
        ("count", 2, StorageBuffer, ReadWrite),
        ("image", 0, Texture, Read),
        ("out", 127, StorageTexture, Write),
        ("smoothly", 0, Sampler, Read),
    ];
    assert_eq!(Vec::from_iter(summary), expected);
    let layouts = arguments[..3].iter().map(|a| (a.size(), a.alignment()));
    assert_eq!(Vec::from_iter(layouts), [(12, 16), (56, 8), (4, 4)]);
    let members = arguments[1].members();
    assert_eq!(describe(members), [("gain", 0, 4), ("taps", 32, 24)]);
    let array = members[1].data_type();
    assert_eq!(
        (array.name(), array.stride(), array.array_length()),
        ("array<Tap>", Some(24), None)
    );
    let tap = array.element_type().map(|tap| describe(tap.members()));
    assert_eq!(tap, Some(vec![("at", 0, 8), ("weight", 8, 4)]));
    Ok(())
}

/// Metal's `float3` takes 16 bytes, but WGSL puts a scalar in the last four of them.
async fn metals_float3(device: Device) -> Result<()> {
    /// As Metal lays out `struct { float3 color; float power; }`.
    #[derive(Clone, Copy, bytemuck::NoUninit)]
    #[repr(C)]
    struct Light {
        color: [f32; 4],
        power: f32,
        padding: [f32; 3],
    }
    let light = Light {
        color: [1., 2., 3., -1.],
        power: 10.,
        padding: [0.; 3],
    };
    let in_metal = (
        std::mem::offset_of!(Light, power) as u64,
        size_of::<Light>() as u64,
    );
    for (attribute, layout, lit) in [("", (12, 16), -3f32), ("@size(16)", in_metal, 30.)] {
        let source = format!(
            "struct Light {{ {attribute} color: vec3f, power: f32 }}
             @group(0) @binding(0) var<uniform> light: Light;
             @group(0) @binding(1) var<storage, read_write> out: f32;
             @compute @workgroup_size(1) fn main() {{ out = light.color.b * light.power; }}"
        );
        let (pipeline, out) = (kernel(&device, &source)?, device.new_buffer(4)?);
        let argument = &pipeline.arguments()[0];
        assert_eq!((argument.members()[1].offset(), argument.size()), layout);
        run(&device, &pipeline, |encoder| {
            encoder.set_bytes(0, &[light]);
            encoder.set_buffer(1, &out, 0);
            encoder.dispatch_threads(1, 1);
        })?;
        expect(&out, &[lit]).await?;
    }
    Ok(())
}

async fn a_kernel_samples_and_stores_textures(device: Device) -> Result<()> {
    let image = draw::target(&device, TextureFormat::R8Unorm, 2, 1)?;
    image.write(&[0u8, 255])?;
    let out = draw::target(&device, TextureFormat::R32Float, 4, 1)?;
    let linear = SamplerDescriptor::new()
        .min_filter(FilterMode::Linear)
        .mag_filter(FilterMode::Linear);
    let sampler = device.new_sampler_state(&linear)?;
    // On the first texel, between the two, and on the second.
    let (buffer, mut expected) = guarded(&device, 4, &[10f32], 26)?;
    for (offset, x) in [(36, 0.25f32), (60, 0.5), (84, 0.75)] {
        buffer.write(offset, &[x, 0.5, 8.])?;
        put(&mut expected, offset, &[x, 0.5, 8.]);
    }
    run(&device, &kernel(&device, FILTER)?, |encoder| {
        encoder.set_bytes(0, &[0f32, 0., 1.]);
        encoder.set_buffer(30, &buffer, 4);
        encoder.set_buffer(2, &buffer, 0);
        encoder.set_texture(0, &image);
        encoder.set_texture(127, &out);
        encoder.set_sampler_state(0, &sampler);
        encoder.dispatch_threads(3, 2);
    })?;
    expected[0] += 3;
    expect(&buffer, &expected).await?;
    draw::check_pixels(&out, |x, _| [1f32, 41., 81., 0.][x as usize]).await
}

async fn indices_are_reassigned_by_name(device: Device) -> Result<()> {
    let library = device.new_library_with_source(
        "@group(0) @binding(0) var<uniform> frame: u32;
         @group(1) @binding(0) var<uniform> object: u32;
         @group(3) @binding(500) var<storage, read_write> out: u32;
         @compute @workgroup_size(1) fn main() { out = 10u * frame + object; }",
    )?;
    let written = ComputePipelineDescriptor::new(&library.get_function("main")?);
    let make =
        |descriptor: &ComputePipelineDescriptor| device.new_compute_pipeline_state(descriptor);
    let in_range = written.clone().argument_index(2, "out");
    refused(
        make(&in_range),
        ErrorKind::DuplicateIndex,
        &["`frame`", "`object`", "index 0"],
    );
    let apart = written.argument_index(7, "frame");
    refused(make(&apart), ErrorKind::IndexOutOfRange, &["`out`", "500"]);
    refused(
        make(&apart.clone().argument_index(1, "uot")),
        ErrorKind::NotFound,
        &["`uot`"],
    );

    let (pipeline, out) = (
        make(&apart.argument_index(2, "out"))?,
        device.new_buffer(4)?,
    );
    let indices = pipeline.arguments().iter().map(|argument| argument.index());
    assert_eq!(Vec::from_iter(indices), [7, 0, 2]);
    run(&device, &pipeline, |encoder| {
        encoder.set_bytes(7, &[4u32]);
        encoder.set_bytes(0, &[2u32]);
        encoder.set_buffer(2, &out, 0);
        encoder.dispatch_threads(1, 1);
    })?;
    expect(&out, &[42u32]).await
}

async fn a_library_comes_from_a_module(device: Device) -> Result<()> {
    let mut module = naga::front::wgsl::parse_str(
        "@group(0) @binding(0) var<storage, read_write> data: array<vec2u>;
         @compute @workgroup_size(64)
         fn swap(@builtin(global_invocation_id) id: vec3u) { data[id.x] = data[id.x].yx; }",
    )?;
    module.entry_points[0].name = "composed".to_owned();
    let function = device
        .new_library_with_module(module.clone())?
        .get_function("composed")?;
    let (data, mut expected) = guarded(&device, 4, &[1u32, 2, 3, 4], 2)?;
    run(
        &device,
        &device.new_compute_pipeline_state_with_function(&function)?,
        |encoder| {
            encoder.set_buffer(0, &data, 4);
            encoder.dispatch_threads(2, 64);
        },
    )?;
    put(&mut expected, 4, &[2u32, 1, 4, 3]);
    expect(&data, &expected).await?;

    module.global_variables.clear();
    refused(
        device.new_library_with_module(module),
        ErrorKind::Shader,
        &[],
    );
    Ok(())
}
