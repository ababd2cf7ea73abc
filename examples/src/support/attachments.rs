//! Multisampled colour and depth, kept at the size of the frame.

use anyhow::Result;
use tinplate::wgpu::{CompareFunction, TextureFormat, TextureUsages};
use tinplate::{
    ColorAttachment, DepthAttachment, DepthStencilDescriptor, DepthStencilState, Device, Function,
    RenderPassDescriptor, RenderPipelineDescriptor, StoreAction, Texture, TextureDescriptor,
};

const SAMPLES: u32 = 4;
const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;

/// The textures that a 3D demo draws into, before they are resolved into the frame.
pub struct Attachments {
    device: Device,
    color: Texture,
    depth: Texture,
}

impl Attachments {
    /// Attachments for frames of this format.
    pub fn new(device: &Device, format: TextureFormat) -> Result<Self> {
        Self::with_size(device, format, 1, 1)
    }

    fn with_size(device: &Device, format: TextureFormat, width: u32, height: u32) -> Result<Self> {
        let texture = |format| {
            let descriptor = TextureDescriptor::new_2d(format, width, height)
                .sample_count(SAMPLES)
                .usage(TextureUsages::RENDER_ATTACHMENT);
            device.new_texture(&descriptor)
        };
        Ok(Self {
            device: device.clone(),
            color: texture(format)?,
            depth: texture(DEPTH_FORMAT)?,
        })
    }

    /// Starts to describe a pipeline that draws into them.
    pub fn pipeline(&self, vertex: &Function, fragment: &Function) -> RenderPipelineDescriptor {
        RenderPipelineDescriptor::new(vertex)
            .fragment_function(fragment)
            .color_format(0, self.color.format())
            .depth_stencil_format(DEPTH_FORMAT)
            .sample_count(SAMPLES)
    }

    /// A pass that clears them and resolves into `target`.
    pub fn pass(&mut self, target: &Texture, clear: [f64; 4]) -> Result<RenderPassDescriptor> {
        if self.color.size() != target.size() {
            let format = self.color.format();
            *self = Self::with_size(&self.device, format, target.width(), target.height())?;
        }
        let color = ColorAttachment::new(&self.color)
            .clear(clear)
            .resolve_texture(target)
            .store_action(StoreAction::DontCare);
        let depth = DepthAttachment::new(&self.depth)
            .clear(1.0)
            .store_action(StoreAction::DontCare);
        Ok(RenderPassDescriptor::new()
            .color_attachment(0, color)
            .depth_attachment(depth))
    }
}

/// The usual depth test: what is nearer wins.
pub fn depth_test(device: &Device) -> Result<DepthStencilState> {
    let descriptor = DepthStencilDescriptor::new()
        .depth_compare_function(CompareFunction::Less)
        .depth_write_enabled(true);
    Ok(device.new_depth_stencil_state(&descriptor)?)
}
