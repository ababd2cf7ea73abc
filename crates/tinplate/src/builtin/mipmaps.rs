//! Mipmap generation: one small render pass for each slice of each level.

use wgpu::{TextureDimension, TextureSampleType, TextureUsages, TextureViewDimension};

use crate::error::ensure;
use crate::lower::Transfer;
use crate::{
    ColorAttachment, CommandBuffer, Device, LoadAction, PrimitiveType, RenderEncoder,
    RenderPassDescriptor, RenderPipelineDescriptor, RenderPipelineState, Result, Texture,
    TextureDescriptor, TextureViewDescriptor,
};

pub(crate) fn generate_mipmaps(commands: &mut CommandBuffer, texture: &Texture) -> Result<()> {
    if texture.mipmap_level_count() == 1 {
        return Ok(());
    }
    ensure!(
        matches!(texture.0.sample_type, Some(TextureSampleType::Float { .. })),
        Unsupported,
        "{texture} is {:?}, whose texels cannot be averaged; fill its levels yourself",
        texture.format()
    );
    let allowed = commands
        .recording
        .device
        .format_features(texture.format())?
        .allowed_usages;
    ensure!(
        allowed.contains(TextureUsages::RENDER_ATTACHMENT),
        Unsupported,
        "{texture} is {:?}, which the device cannot render to; fill its levels yourself",
        texture.format()
    );
    texture.require(
        TextureUsages::TEXTURE_BINDING | TextureUsages::RENDER_ATTACHMENT,
        "generating mipmaps",
    )?;
    let pipeline = pipeline(&commands.recording.device, texture)?;
    let is_volume = texture.texture_type() == TextureViewDimension::D3;
    for level in 1..texture.mipmap_level_count() {
        let volume = is_volume
            .then(|| source(commands, texture, level - 1, 0))
            .transpose()?;
        for slice in 0..texture.level_size(level).depth {
            let source = match &volume {
                Some(volume) => volume.clone(),
                None => source(commands, texture, level - 1, slice)?,
            };
            let target = ColorAttachment::new(texture)
                .level(level)
                .slice(slice)
                .load_action(LoadAction::DontCare);
            let descriptor = RenderPassDescriptor::new()
                .label("generate mipmaps")
                .color_attachment(0, target);
            let mut pass = commands.new_render_command_encoder(&descriptor);
            pass.set_render_pipeline_state(&pipeline);
            pass.set_fragment_texture(is_volume.into(), &source);
            pass.set_fragment_bytes(0, &[slice]);
            pass.draw_primitives(PrimitiveType::Triangle, 0, 3);
        }
    }
    Ok(())
}

/// One level of a volume, or of one slice of anything else. It is a view, except on OpenGL, which
/// cannot bind a slice and would keep the view's levels for later commands.
fn source(
    commands: &mut CommandBuffer,
    texture: &Texture,
    level: u32,
    slice: u32,
) -> Result<Texture> {
    let [width, height, depth] = texture.level_size(level).axes();
    let (texture_type, descriptor) = match texture.texture_type() {
        volume @ TextureViewDimension::D3 => (
            volume,
            TextureDescriptor::new_3d(texture.format(), width, height, depth),
        ),
        _ => (
            TextureViewDimension::D2,
            TextureDescriptor::new_2d(texture.format(), width, height),
        ),
    };
    let part = TextureViewDescriptor::new()
        .levels(level..level + 1)
        .slices(slice..slice + 1);
    let view = texture.new_texture_view(&part.texture_type(texture_type))?;
    let prefers_copy = texture.is_opengl()
        && texture.usage().contains(TextureUsages::COPY_SRC)
        && texture.check_copy_source().is_ok();
    if view.0.bindable && !prefers_copy {
        return Ok(view);
    }
    texture.require(
        TextureUsages::COPY_SRC,
        "generating the mipmaps of an array on this device",
    )?;
    texture.check_copy_source()?;
    let copy = commands.recording.device.new_texture(&descriptor)?;
    let region = view.region(0);
    commands.transfer(Transfer::Textures([(view, region), (copy.clone(), region)]));
    Ok(copy)
}

fn pipeline(device: &Device, texture: &Texture) -> Result<RenderPipelineState> {
    let key @ (format, dimension) = (texture.format(), texture.wgpu_texture().dimension());
    if let Some(pipeline) = device.0.builtins.mipmaps.lock().get(&key) {
        return Ok(pipeline.clone());
    }
    let library = device.new_library_with_source(include_str!("mipmaps.wgsl"))?;
    let fragment = match dimension {
        TextureDimension::D3 => "halve_volume",
        _ => "halve_image",
    };
    let descriptor = RenderPipelineDescriptor::new(&library.get_function("cover")?)
        .fragment_function(&library.get_function(fragment)?)
        .color_format(0, format);
    let pipeline = device.new_render_pipeline_state(&descriptor)?;
    device
        .0
        .builtins
        .mipmaps
        .lock()
        .insert(key, pipeline.clone());
    Ok(pipeline)
}
