//! What the demos share, so that each can keep to its one idea.

mod attachments;
mod camera;
mod shapes;
#[cfg(not(target_family = "wasm"))]
pub mod window;

use anyhow::Result;
use tinplate::wgpu::TextureFormat;
use tinplate::{Device, Texture, TextureDescriptor};

pub use attachments::{Attachments, depth_test};
pub use camera::{Camera, Orbit, View, corners};
pub use shapes::{Shape, Shapes, Vertex, grid_indices, palette};

/// The format of a picture drawn without a window.
pub const PICTURE_FORMAT: TextureFormat = TextureFormat::Rgba8UnormSrgb;

/// Something to show in a window, on a canvas or in a picture.
pub trait Demo {
    /// Records and commits one frame.
    fn draw(&mut self, frame: &Frame) -> Result<()>;

    /// Takes a character that the user typed.
    fn key(&mut self, _typed: &str) {}

    /// What the demo has to say about its latest frame.
    fn status(&self) -> Option<String> {
        None
    }
}

/// Where and when to draw.
pub struct Frame<'a> {
    /// A drawable's texture, or a picture's.
    pub target: &'a Texture,
    /// Seconds since the animation began.
    pub time: f32,
    /// How far the user has moved the camera.
    pub orbit: Orbit,
}

/// Draws one frame of a demo that was made for [`PICTURE_FORMAT`] into a new texture.
pub fn still(
    device: &Device,
    demo: &mut dyn Demo,
    [width, height]: [u32; 2],
    time: f32,
) -> Result<Texture> {
    let descriptor = TextureDescriptor::new_2d(PICTURE_FORMAT, width, height).label("picture");
    let target = device.new_texture(&descriptor)?;
    demo.draw(&Frame {
        target: &target,
        time,
        orbit: Orbit::default(),
    })?;
    Ok(target)
}
