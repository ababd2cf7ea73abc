//! Paints rectangles on four by four pixels, and compares the result with a picture in letters.

use anyhow::{Result, ensure};
use tinplate::prelude::*;
use tinplate::{
    Device, PrimitiveType, RenderCommandEncoder, RenderPipelineDescriptor, RenderPipelineState,
    Texture,
};

use super::draw::{RGBA8, clearing, descriptor, render, target};

/// The left, top, width and height in pixels. A negative width winds it counter-clockwise.
pub type Rect = [f32; 4];

pub const ALL: Rect = [0.0, 0.0, 4.0, 4.0];

/// A vertex function that makes the rectangle at vertex index 0 out of six vertices.
pub const RECTANGLE: &str = "
    struct Rectangle { rect: vec4f, depths: vec4f }
    @group(0) @binding(0) var<uniform> rectangle: Rectangle;
    @vertex fn vertex(@builtin(vertex_index) index: u32) -> @builtin(position) vec4f {
        var corners = array(vec2(0.0), vec2(1.0, 0.0), vec2(0.0, 1.0),
            vec2(1.0, 0.0), vec2(1.0), vec2(0.0, 1.0));
        let pixel = rectangle.rect.xy + corners[index] * rectangle.rect.zw;
        let depth = select(rectangle.depths.x, rectangle.depths.y, corners[index].x > 0.0);
        return vec4(pixel.x / 2.0 - 1.0, 1.0 - pixel.y / 2.0, depth, 1.0);
    }";

/// A fragment function that gives the colour at fragment index 0.
pub const FLAT: &str = "
    @group(0) @binding(0) var<uniform> color: vec4f;
    @fragment fn fragment() -> @location(0) vec4f { return color; }";

/// No channel is odd, so that half of any is exact.
const PALETTE: [(char, [u8; 4]); 7] = [
    ('.', [0, 0, 0, 0]),
    ('r', [200, 0, 0, 200]),
    ('g', [0, 200, 0, 200]),
    ('b', [0, 0, 200, 200]),
    ('y', [200, 200, 0, 200]),
    ('w', [200, 200, 200, 200]),
    // Half of 'r'.
    ('h', [100, 0, 0, 100]),
];

pub fn texel(letter: char) -> [u8; 4] {
    let entry = PALETTE.iter().find(|entry| entry.0 == letter);
    entry.expect("the letter is in the palette").1
}

pub fn color(letter: char) -> [f32; 4] {
    texel(letter).map(|channel| f32::from(channel) / 255.0)
}

pub fn column(x: usize) -> Rect {
    [x as f32, 0.0, 1.0, 4.0]
}

pub fn row(y: usize) -> Rect {
    [0.0, y as f32, 4.0, 1.0]
}

/// One of the sixteen pixels, in reading order.
pub fn pixel(number: usize) -> Rect {
    [(number % 4) as f32, (number / 4) as f32, 1.0, 1.0]
}

/// The same pixels, wound the other way.
pub fn mirrored([x, y, width, height]: Rect) -> Rect {
    [x + width, y, -width, height]
}

/// Draws with [`RECTANGLE`] and [`FLAT`].
pub trait Paint: RenderEncoder {
    /// Binds a rectangle with these depths at its left and right, and draws it.
    fn rectangle(&mut self, rect: Rect, [left, right]: [f32; 2]) {
        self.set_vertex_bytes(0, &[rect, [left, right, 0.0, 0.0]]);
        self.draw_primitives(PrimitiveType::Triangle, 0, 6);
    }

    fn paint_at(&mut self, rect: Rect, depth: f32, letter: char) {
        self.set_fragment_bytes(0, &color(letter));
        self.rectangle(rect, [depth; 2]);
    }

    fn paint(&mut self, rect: Rect, letter: char) {
        self.paint_at(rect, 0.5, letter);
    }
}

impl<E: RenderEncoder> Paint for E {}

/// A pipeline of [`RECTANGLE`] and a fragment function.
pub fn rectangles(device: &Device, fragment: &str) -> Result<RenderPipelineDescriptor> {
    descriptor(device, &format!("{RECTANGLE}{fragment}"), RGBA8)
}

/// A target, and the pipeline that [`Paint`] needs for it.
pub struct Easel {
    pub device: Device,
    pub target: Texture,
    pub pipeline: RenderPipelineState,
}

impl Easel {
    pub fn new(device: &Device) -> Result<Self> {
        Self::with(device, &rectangles(device, FLAT)?)
    }

    pub fn with(device: &Device, descriptor: &RenderPipelineDescriptor) -> Result<Self> {
        Ok(Self {
            device: device.clone(),
            target: target(device, RGBA8, 4, 4)?,
            pipeline: device.new_render_pipeline_state(descriptor)?,
        })
    }

    /// Commits a pass that starts with the target cleared and the pipeline set.
    pub fn draw(&self, record: impl FnOnce(&mut RenderCommandEncoder)) -> tinplate::Result<()> {
        let submission = render(&self.device, &clearing(&self.target), |pass| {
            pass.set_render_pipeline_state(&self.pipeline);
            record(pass);
        });
        submission.map(drop)
    }

    pub async fn shows(&self, picture: &str) -> Result<()> {
        shows(&self.target, picture).await
    }
}

/// Checks level 0 of a texture against rows of letters, with spaces between them. A picture of one
/// row stands for that row all the way down.
pub async fn shows(texture: &Texture, picture: &str) -> Result<()> {
    same_picture(&texture.read_async().await?, texture.width(), picture)
}

/// [`shows`], for pixels that have been read.
pub fn same_picture(pixels: &[[u8; 4]], width: u32, picture: &str) -> Result<()> {
    let letter = |pixel: &[u8; 4]| match PALETTE.iter().find(|entry| entry.1 == *pixel) {
        Some(entry) => entry.0.to_string(),
        None => format!("{pixel:?}"),
    };
    let rows = pixels.chunks(width as usize);
    let rows: Vec<String> = rows.map(|row| row.iter().map(letter).collect()).collect();
    let found = rows.join(" ");
    ensure!(
        found == picture || (!rows.is_empty() && rows.iter().all(|row| row == picture)),
        "the picture is `{found}`, not `{picture}`"
    );
    Ok(())
}
