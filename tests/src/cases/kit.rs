//! The `testing` module, where it needs a GPU. The rest of its tests are with the library.

use anyhow::Result;
use tinplate::testing::{Image, compare_values, shared_device_async};
use tinplate::wgpu::{self, TextureFormat};
use tinplate::{ColorAttachment, Device, ErrorKind, RenderPassDescriptor};

use super::support::draw::{render, target};
use super::support::refusal::{blame, refused};
use crate::harness::{cases, expect_refusals};

cases! {
    the_shared_device_is_portable_and_is_replaced_when_lost,
    images_are_rgba_whatever_the_texture,
}

async fn the_shared_device_is_portable_and_is_replaced_when_lost(_: Device) -> Result<()> {
    expect_refusals();
    let (first, again) = (shared_device_async().await?, shared_device_async().await?);
    assert_eq!(first.wgpu_device(), again.wgpu_device());
    assert!(first.limits().check_limits(&wgpu::Limits::default()));

    let buffer = first.new_buffer(4)?;
    first.wgpu_device().destroy();
    if cfg!(target_family = "wasm") {
        // A page hears of a loss only while it waits.
        refused(buffer.read_async::<u32>().await, ErrorKind::DeviceLost, &[]);
    }
    let second = shared_device_async().await?;
    let read = second
        .new_buffer_with_data(&[1.5f32, 2.5])?
        .read_async()
        .await?;
    Ok(compare_values(&read, &[1.5f32, 2.5], 0.0)?)
}

async fn images_are_rgba_whatever_the_texture(device: Device) -> Result<()> {
    use TextureFormat::{Bgra8Unorm, R32Float, Rgba8Unorm, Rgba8UnormSrgb};
    let expected = Image::new(3, 2, vec![[255, 0, 0, 51]; 6])?;
    for format in [Rgba8Unorm, Bgra8Unorm, Rgba8UnormSrgb] {
        let target = target(&device, format, 3, 2)?;
        let red = ColorAttachment::new(&target).clear([1.0, 0.0, 0.0, 0.2]);
        render(
            &device,
            &RenderPassDescriptor::new().color_attachment(0, red),
            |_| {},
        )?;
        Image::from_texture_async(&target)
            .await?
            .compare(&expected, 0)?;
    }
    let floats = target(&device, R32Float, 1, 1)?;
    let read = blame!(Image::from_texture_async(&floats)).await;
    refused(
        read,
        ErrorKind::Unsupported,
        &["R32Float", "compare_values"],
    );
    Ok(())
}
