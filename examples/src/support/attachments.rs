//! Multisampled colour and depth, kept at the size of the frame.

use anyhow::Result;
use tinplate::wgpu::{CompareFunction, TextureFormat, TextureUsages};
use tinplate::{
    ColorAttachment, DepthAttachment, DepthStencilDescriptor, DepthStencilState, Device, Function,
    RenderPassDescriptor, RenderPipelineDescriptor, StoreAction, Texture, TextureDescriptor,
    TextureViewDescriptor,
};

const SAMPLES: u32 = 4;
const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;

/// The textures that a 3D demo draws into, before they are resolved into the frame.
pub struct Attachments {
    device: Device,
    format: TextureFormat,
    color_and_depth: Option<[Texture; 2]>,
}

impl Attachments {
    /// Attachments for frames of this format.
    pub fn new(device: &Device, format: TextureFormat) -> Self {
        Self {
            device: device.clone(),
            format,
            color_and_depth: None,
        }
    }

    /// Starts to describe a pipeline that draws into them.
    pub fn pipeline(&self, vertex: &Function, fragment: &Function) -> RenderPipelineDescriptor {
        RenderPipelineDescriptor::new(vertex)
            .fragment_function(fragment)
            .color_format(0, self.format)
            .depth_stencil_format(DEPTH_FORMAT)
            .sample_count(SAMPLES)
    }

    /// A pass that clears them and resolves into `target`.
    pub fn pass(&mut self, target: &Texture, clear: [f64; 4]) -> Result<RenderPassDescriptor> {
        let textures = match self.color_and_depth.take() {
            Some(textures) if textures[0].size() == target.size() => textures,
            _ => self.textures_for(target)?,
        };
        let [color, depth] = self.color_and_depth.insert(textures);
        let color = ColorAttachment::new(color)
            .clear(clear)
            .resolve_texture(target)
            .store_action(StoreAction::DontCare);
        let depth = DepthAttachment::new(depth)
            .clear(1.0)
            .store_action(StoreAction::DontCare);
        Ok(RenderPassDescriptor::new()
            .color_attachment(0, color)
            .depth_attachment(depth))
    }

    fn textures_for(&self, target: &Texture) -> Result<[Texture; 2]> {
        let describe = |format| {
            TextureDescriptor::new_2d(format, target.width(), target.height())
                .sample_count(SAMPLES)
                .usage(TextureUsages::RENDER_ATTACHMENT)
        };
        // A canvas is sRGB only as a view, so this is too: Chromium on SwiftShader resolves a true
        // sRGB texture into such a view without encoding it, and the picture comes out dark.
        let mut color = describe(target.wgpu_texture().format());
        if target.wgpu_texture().format() != self.format {
            color = color.view_format(self.format);
        }
        let view = TextureViewDescriptor::new().format(self.format);
        Ok([
            self.device.new_texture(&color)?.new_texture_view(&view)?,
            self.device.new_texture(&describe(DEPTH_FORMAT))?,
        ])
    }
}

/// The usual depth test: what is nearer wins.
pub fn depth_test(device: &Device) -> Result<DepthStencilState> {
    let descriptor = DepthStencilDescriptor::new()
        .depth_compare_function(CompareFunction::Less)
        .depth_write_enabled(true);
    Ok(device.new_depth_stencil_state(&descriptor)?)
}
