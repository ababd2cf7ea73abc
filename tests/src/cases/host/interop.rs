//! Sharing devices, resources and command encoders with hand-written wgpu.

use anyhow::Result;
use tinplate::prelude::*;
use tinplate::wgpu::{self, BufferUsages, TextureUsages};
use tinplate::{
    Buffer, ColorAttachment, CommandBuffer, Device, ErrorKind, ImageLayout, IndexType,
    PrimitiveType, RenderPassDescriptor, Texture,
};

use crate::cases::support::compute::{expect, kernel, run};
use crate::cases::support::draw::*;
use crate::cases::support::paint::*;
use crate::cases::support::refusal::{blame, refused};
use crate::harness::cases;

cases! {
    wgpu_objects_are_drawn_with,
    wgpu_reaches_our_objects,
    passes_go_between_the_callers_own,
    two_encodings_wait_for_one_submit,
    a_mistake_leaves_the_encoder_untouched,
    a_buffer_imported_twice_is_one_memory,
    a_missing_buffer_usage_is_named,
    a_missing_texture_usage_is_named,
    a_plain_uniform_buffer_may_follow_an_unaligned_one,
    a_refusal_in_a_run_names_its_own_line,
    a_bundle_knows_a_buffer_that_is_imported_again,
    #[cfg(not(target_family = "wasm"))]
    a_wgpu_callback_may_commit,
    an_imported_multisampled_texture_resolves,
    #[cfg(not(target_family = "wasm"))]
    a_transient_attachment_cannot_be_stored,
}

fn raw_buffer(device: &Device, usage: BufferUsages) -> wgpu::Buffer {
    device.wgpu_device().create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 64,
        usage,
        mapped_at_creation: false,
    })
}

fn raw_texture(device: &Device, usage: TextureUsages, sample_count: u32) -> wgpu::Texture {
    device
        .wgpu_device()
        .create_texture(&wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d {
                width: 4,
                height: 4,
                depth_or_array_layers: 1,
            },
            mip_level_count: 1,
            sample_count,
            dimension: wgpu::TextureDimension::D2,
            format: RGBA8,
            usage,
            view_formats: &[],
            texture_binding_view_dimension: None,
        })
}

fn raw_encoder(device: &Device) -> wgpu::CommandEncoder {
    device
        .wgpu_device()
        .create_command_encoder(&Default::default())
}

/// A command buffer that paints over what the easel shows.
fn overpaint(easel: &Easel, rect: Rect, letter: char) -> CommandBuffer {
    let pass = RenderPassDescriptor::new().color_attachment(0, ColorAttachment::new(&easel.target));
    let mut commands = easel.device.new_command_queue().new_command_buffer();
    let mut pass = commands.new_render_command_encoder(&pass);
    pass.set_render_pipeline_state(&easel.pipeline);
    pass.paint(rect, letter);
    pass.end_encoding();
    commands
}

async fn wgpu_objects_are_drawn_with(device: Device) -> Result<()> {
    let imported = Device::from_wgpu(device.wgpu_device().clone(), device.wgpu_queue().clone());
    let colors = raw_buffer(&device, BufferUsages::UNIFORM | BufferUsages::COPY_DST);
    device
        .wgpu_queue()
        .write_buffer(&colors, 0, bytemuck::bytes_of(&color('g')));
    let picture = raw_texture(
        &device,
        TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC,
        1,
    );

    let easel = Easel {
        target: imported.import_texture(picture.clone(), None)?,
        ..Easel::new(&imported)?
    };
    let colors = imported.import_buffer(colors, None)?;
    easel.draw(|pass| {
        pass.set_fragment_buffer(0, &colors, 0);
        pass.rectangle(column(1), [0.0; 2]);
    })?;
    easel.shows(".g..").await?;
    // The two share a wgpu device, but each must import for itself.
    refused(
        render(&device, &clearing(&easel.target), |_| ()),
        ErrorKind::WrongDevice,
        &["texture"],
    );
    shows(&device.import_texture(picture, None)?, ".g..").await
}

async fn wgpu_reaches_our_objects(device: Device) -> Result<()> {
    let easel = Easel::new(&device)?;
    let slice = device.new_buffer(64)?.slice(20..36)?;
    let bytes = bytemuck::bytes_of(&color('y')).to_vec();
    device
        .wgpu_queue()
        .write_buffer(slice.wgpu_buffer(), slice.wgpu_offset(), &bytes);
    easel.draw(|pass| {
        pass.set_fragment_buffer(0, &slice, 0);
        pass.rectangle(column(2), [0.0; 2]);
    })?;
    let row = device.new_buffer(16)?;
    let mut encoder = raw_encoder(&device);
    encoder.copy_texture_to_buffer(
        easel.target.wgpu_texture().as_image_copy(),
        wgpu::TexelCopyBufferInfo {
            buffer: row.wgpu_buffer(),
            layout: Default::default(),
        },
        wgpu::Extent3d {
            width: 4,
            ..Default::default()
        },
    );
    device.wgpu_queue().submit([encoder.finish()]);
    expect(&row, &['.', '.', 'y', '.'].map(texel)).await
}

async fn passes_go_between_the_callers_own(device: Device) -> Result<()> {
    let (easel, copy) = (Easel::new(&device)?, target(&device, RGBA8, 4, 4)?);
    let raw = easel.target.wgpu_texture();
    let [r, g, b, a] = color('b').map(f64::from);
    let mut encoder = raw_encoder(&device);
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &[Some(wgpu::RenderPassColorAttachment {
            view: &raw.create_view(&Default::default()),
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations {
                load: wgpu::LoadOp::Clear(wgpu::Color { r, g, b, a }),
                store: wgpu::StoreOp::Store,
            },
        })],
        ..Default::default()
    });
    overpaint(&easel, column(0), 'r').encode_into(&mut encoder)?;
    encoder.copy_texture_to_texture(
        raw.as_image_copy(),
        copy.wgpu_texture().as_image_copy(),
        raw.size(),
    );
    overpaint(&easel, column(1), 'g').encode_into(&mut encoder)?;
    device.wgpu_queue().submit([encoder.finish()]);
    shows(&copy, "rbbb").await?;
    easel.shows("rgbb").await
}

async fn two_encodings_wait_for_one_submit(device: Device) -> Result<()> {
    let easel = Easel::new(&device)?;
    let [mut first, mut second] = [(); 2].map(|()| raw_encoder(&device));
    overpaint(&easel, [0.0, 0.0, 2.0, 4.0], 'r').encode_into(&mut first)?;
    overpaint(&easel, [1.0, 0.0, 2.0, 4.0], 'g').encode_into(&mut second)?;
    // A commit in the meantime has inline bytes too, and runs first.
    overpaint(&easel, ALL, 'b').commit()?;
    easel.shows("bbbb").await?;
    let picture = easel.target.clone();
    drop(easel);
    device
        .wgpu_queue()
        .submit([second.finish(), first.finish()]);
    shows(&picture, "rrgb").await
}

async fn a_mistake_leaves_the_encoder_untouched(device: Device) -> Result<()> {
    let easel = Easel::new(&device)?;
    let mut encoder = raw_encoder(&device);
    let mut spoiled = overpaint(&easel, ALL, 'r');
    spoiled
        .new_render_command_encoder(&clearing(&easel.target))
        .paint(ALL, 'r');
    refused(
        spoiled.encode_into(&mut encoder),
        ErrorKind::NoPipeline,
        &["pipeline"],
    );
    overpaint(&easel, column(3), 'g').encode_into(&mut encoder)?;
    device.wgpu_queue().submit([encoder.finish()]);
    easel.shows("...g").await
}

async fn a_buffer_imported_twice_is_one_memory(device: Device) -> Result<()> {
    let raw = raw_buffer(
        &device,
        BufferUsages::STORAGE | BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
    );
    let [first, second] = [(); 2].map(|()| device.import_buffer(raw.clone(), None));
    let (first, second) = (first?, second?);
    let mut words: Vec<u32> = (1..=16).collect();
    first.write(0, &words)?;
    let source = "
        @group(0) @binding(0) var<storage, read> input: array<u32>;
        @group(0) @binding(1) var<storage, read_write> output: array<u32>;
        @compute @workgroup_size(1) fn main() { output[0] = 10 * input[0]; output[1] = input[2]; }";
    run(&device, &kernel(&device, source)?, |encoder| {
        encoder.set_buffer(0, &first, 4);
        encoder.set_buffer(1, &second, 12);
        encoder.dispatch_threads(1, 1);
    })?;
    words[3..5].fill(20);
    blit(&device, |blit| {
        blit.copy_from_buffer(&first, 0, &second, 8, 32)
    })?;
    words.copy_within(..8, 2);
    expect(&first, &words).await
}

async fn a_missing_buffer_usage_is_named(device: Device) -> Result<()> {
    let easel = Easel::new(&device)?;
    let bare = device.import_buffer(raw_buffer(&device, BufferUsages::VERTEX), Some("bare"))?;
    let draw = |command: fn(&mut tinplate::RenderCommandEncoder, &Buffer)| {
        easel.draw(|pass| {
            pass.paint(ALL, 'r');
            command(pass, &bare);
            pass.rectangle(ALL, [0.0; 2]);
        })
    };
    let (whole, other) = (easel.target.region(0), device.new_buffer(64)?);
    let named = |outcome, usage| refused(outcome, ErrorKind::MissingUsage, &["\"bare\"", usage]);
    named(
        draw(|pass, bare| pass.set_fragment_buffer(0, bare, 0)),
        "UNIFORM",
    );
    named(
        draw(|pass, bare| {
            pass.draw_indexed_primitives(PrimitiveType::Point, 1, IndexType::UInt16, bare, 0)
        }),
        "INDEX",
    );
    named(
        draw(|pass, bare| pass.draw_primitives_indirect(PrimitiveType::Point, bare, 0)),
        "INDIRECT",
    );
    named(bare.write(0, &[1u32]), "COPY_DST");
    named(bare.read_async::<u8>().await.map(drop), "COPY_SRC");
    named(
        blit(&device, |blit| blit.fill_buffer(&bare, 0..4, 0)),
        "COPY_DST",
    );
    named(
        blit(&device, |blit| {
            blit.copy_from_buffer(&bare, 0, &other, 0, 4)
        }),
        "COPY_SRC",
    );
    named(
        blit(&device, |blit| {
            blit.copy_from_texture_to_buffer(&easel.target, whole, &bare, ImageLayout::new(0))
        }),
        "COPY_DST",
    );

    // Whole words need only the usages of a copy, and anything else a kernel's as well.
    let copies = raw_buffer(&device, BufferUsages::COPY_SRC | BufferUsages::COPY_DST);
    let copies = device.import_buffer(copies, Some("bare"))?;
    other.write(0, &[7u32; 16])?;
    blit(&device, |blit| {
        blit.copy_from_buffer(&other, 0, &copies, 0, 64)
    })?;
    named(
        blit(&device, |blit| {
            blit.copy_from_buffer(&other, 0, &copies, 1, 4)
        }),
        "STORAGE",
    );
    named(copies.write(1, &[0u8; 9]), "STORAGE");
    expect(&copies, &[7u32; 16]).await
}

async fn a_missing_texture_usage_is_named(device: Device) -> Result<()> {
    let lacking = |usage: TextureUsages| -> Result<Texture> {
        let usual = TextureUsages::COPY_SRC
            | TextureUsages::COPY_DST
            | TextureUsages::TEXTURE_BINDING
            | TextureUsages::RENDER_ATTACHMENT;
        Ok(device.import_texture(raw_texture(&device, usual - usage, 1), Some("bare"))?)
    };
    let named = |outcome, usage| refused(outcome, ErrorKind::MissingUsage, &["\"bare\"", usage]);
    named(
        lacking(TextureUsages::COPY_DST)?.write(&[0u32; 16]),
        "COPY_DST",
    );
    named(
        lacking(TextureUsages::COPY_SRC)?
            .read_async::<u8>()
            .await
            .map(drop),
        "COPY_SRC",
    );
    let pass = clearing(&lacking(TextureUsages::RENDER_ATTACHMENT)?);
    named(
        render(&device, &pass, |_| ()).map(drop),
        "RENDER_ATTACHMENT",
    );
    let unbindable = lacking(TextureUsages::TEXTURE_BINDING)?;
    for (kind, usage) in [
        ("2d<f32>", "TEXTURE_BINDING"),
        ("storage_2d<rgba8unorm, write>", "STORAGE_BINDING"),
    ] {
        let source = format!(
            "@group(1) @binding(0) var image: texture_{kind};
            @compute @workgroup_size(1) fn main() {{ _ = textureDimensions(image); }}"
        );
        let dispatched = run(&device, &kernel(&device, &source)?, |encoder| {
            encoder.set_texture(0, &unbindable);
            encoder.dispatch_threads(1, 1);
        });
        named(dispatched, usage);
    }
    Ok(())
}

/// Clears the samples to red, and resolves them.
fn resolving(samples: &Texture, picture: &Texture) -> ColorAttachment {
    ColorAttachment::new(samples)
        .clear(color('r').map(f64::from))
        .resolve_texture(picture)
}

async fn an_imported_multisampled_texture_resolves(device: Device) -> Result<()> {
    for more in [TextureUsages::empty(), TextureUsages::TEXTURE_BINDING] {
        let raw = raw_texture(&device, TextureUsages::RENDER_ATTACHMENT | more, 4);
        let samples = match device.import_texture(raw, None) {
            Err(error) if !more.is_empty() && opengl_lacks(&device, &error) => continue,
            samples => samples?,
        };
        let picture = target(&device, RGBA8, 4, 4)?;
        render(
            &device,
            &RenderPassDescriptor::new().color_attachment(0, resolving(&samples, &picture)),
            |_| (),
        )?;
        shows(&picture, "rrrr").await?;
    }
    Ok(())
}

#[cfg(not(target_family = "wasm"))]
async fn a_transient_attachment_cannot_be_stored(device: Device) -> Result<()> {
    let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::TRANSIENT_ATTACHMENT;
    let samples = device.import_texture(raw_texture(&device, usage, 4), None)?;
    let picture = target(&device, RGBA8, 4, 4)?;
    let draw = |action| {
        let attachment = resolving(&samples, &picture).store_action(action);
        render(
            &device,
            &RenderPassDescriptor::new().color_attachment(0, attachment),
            |_| (),
        )
    };
    refused(
        draw(tinplate::StoreAction::Store),
        ErrorKind::InvalidDescriptor,
        &["transient"],
    );
    draw(tinplate::StoreAction::DontCare)?;
    shows(&picture, "rrrr").await
}

const ADD: &str = "
    @group(0) @binding(0) var<uniform> step: u32;
    @group(0) @binding(1) var<storage, read_write> total: u32;
    @compute @workgroup_size(1) fn main() { total += step; }";

fn plain_uniform(device: &Device, words: &[u32]) -> Result<Buffer> {
    let buffer = device.import_buffer(
        raw_buffer(device, BufferUsages::UNIFORM | BufferUsages::COPY_DST),
        None,
    )?;
    buffer.write(0, words)?;
    Ok(buffer)
}

async fn a_plain_uniform_buffer_may_follow_an_unaligned_one(device: Device) -> Result<()> {
    let (own, total) = (
        device.new_buffer_with_data(&[9u32, 20])?,
        device.new_buffer(4)?,
    );
    let imported = plain_uniform(&device, &[300])?;
    run(&device, &kernel(&device, ADD)?, |encoder| {
        encoder.set_buffer(1, &total, 0);
        for (buffer, offset) in [(&own, 4), (&imported, 0)] {
            encoder.set_buffer(0, buffer, offset);
            encoder.dispatch_threads(1, 1);
        }
    })?;
    expect(&total, &[320u32]).await
}

async fn a_refusal_in_a_run_names_its_own_line(device: Device) -> Result<()> {
    let (imported, total) = (plain_uniform(&device, &[1, 2])?, device.new_buffer(4)?);
    let result = run(&device, &kernel(&device, ADD)?, |encoder| {
        encoder.set_buffers(0..2, &[Some(&imported), Some(&total)], &[0, 0]);
        encoder.dispatch_threads(1, 1);
        encoder.set_buffer_offset(0, 4);
        blame!(encoder.dispatch_threads(1, 1));
    });
    refused(result, ErrorKind::MissingUsage, &["`step`", "STORAGE"]);
    expect(&total, &[0u32]).await
}

async fn a_bundle_knows_a_buffer_that_is_imported_again(device: Device) -> Result<()> {
    let shader = |access: &str, body: &str| {
        let source = format!(
            "{COVER} @group(0) @binding(0) var<storage, {access}> word: u32;
            @fragment fn fragment() -> @location(0) u32 {{ {body} }}"
        );
        pipeline(&device, &source, wgpu::TextureFormat::R32Uint)
    };
    let (reader, writer) = (
        shader("read", "return word;")?,
        shader("read_write", "word = 77u; return 0u;")?,
    );
    let raw = raw_buffer(&device, BufferUsages::STORAGE);
    let first = device.import_buffer(raw.clone(), None)?;
    let reading = bundle(&device, wgpu::TextureFormat::R32Uint, |encoder| {
        encoder.set_render_pipeline_state(&reader);
        encoder.set_fragment_buffer(0, &first, 0);
        encoder.draw_primitives(PrimitiveType::Triangle, 0, 3);
    })?;
    drop(first);
    let (again, target) = (
        device.import_buffer(raw, None)?,
        target(&device, wgpu::TextureFormat::R32Uint, 1, 1)?,
    );
    render(&device, &clearing(&target), |pass| {
        pass.set_render_pipeline_state(&writer);
        pass.set_fragment_buffer(0, &again, 0);
        pass.draw_primitives(PrimitiveType::Triangle, 0, 3);
        pass.execute_bundle(&reading);
    })?;
    check_pixels(&target, |_, _| 77u32).await
}

/// wgpu runs due callbacks inside a submission, which is inside a commit.
#[cfg(not(target_family = "wasm"))]
async fn a_wgpu_callback_may_commit(device: Device) -> Result<()> {
    let (pipeline, total, owner) = (kernel(&device, ADD)?, device.new_buffer(4)?, device.clone());
    let (sum, (sender, called)) = (total.clone(), std::sync::mpsc::channel());
    let add = move |step: u32| {
        run(&owner, &pipeline, |encoder| {
            encoder.set_bytes(0, &[step]);
            encoder.set_buffer(1, &sum, 0);
            encoder.dispatch_threads(1, 1);
        })
    };
    let nested = add.clone();
    device
        .wgpu_queue()
        .on_submitted_work_done(move || _ = sender.send(nested(1 << 20)));
    let mut commits = 0;
    let outcome = loop {
        add(1)?;
        commits += 1;
        if let Ok(outcome) = called.recv_timeout(std::time::Duration::from_millis(10)) {
            break outcome;
        }
    };
    outcome?;
    expect(&total, &[(1u32 << 20) + commits]).await
}
