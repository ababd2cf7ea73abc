use std::ops::Range;

use wgpu::TexelCopyTextureInfo;

use crate::resource::Rows;
use crate::{Region, Texture};

/// A copy that WebGPU can make as it stands, or a small change to one.
#[derive(Clone)]
pub(crate) enum Transfer {
    Buffers {
        source: wgpu::Buffer,
        range: Range<u64>,
        destination: wgpu::Buffer,
        offset: u64,
    },
    Clear(wgpu::Buffer, Range<u64>),
    ToTexture(wgpu::Buffer, Rows, Texture, Region),
    FromTexture(wgpu::Buffer, Rows, Texture, Region),
    Textures([(Texture, Region); 2]),
    /// One workgroup of a kernel, with its group and that group's dynamic offset.
    Patch(wgpu::ComputePipeline, wgpu::BindGroup, u32),
}

impl Transfer {
    pub fn textures(&self) -> impl Iterator<Item = &Texture> {
        let textures = match self {
            Self::ToTexture(.., texture, _) | Self::FromTexture(.., texture, _) => {
                [Some(texture), None]
            }
            Self::Textures(ends) => ends.each_ref().map(|(texture, _)| Some(texture)),
            Self::Buffers { .. } | Self::Clear(..) | Self::Patch(..) => [None; 2],
        };
        textures.into_iter().flatten()
    }

    pub fn encode(&self, encoder: &mut wgpu::CommandEncoder) {
        match self {
            Self::Buffers {
                source,
                range,
                destination,
                offset,
            } => {
                encoder.copy_buffer_to_buffer(
                    source,
                    range.start,
                    destination,
                    *offset,
                    range.end - range.start,
                );
            }
            Self::Clear(buffer, range) => {
                encoder.clear_buffer(buffer, range.start, Some(range.end - range.start))
            }
            Self::ToTexture(buffer, rows, texture, region) => {
                let (destination, size) = texture.copy_info(*region);
                let layout = rows.layout();
                let source = wgpu::TexelCopyBufferInfo { buffer, layout };
                encoder.copy_buffer_to_texture(source, destination, size);
            }
            Self::FromTexture(buffer, rows, texture, region) => {
                texture.download(encoder, *region, buffer, *rows);
            }
            Self::Patch(pipeline, group, offset) => {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(pipeline);
                pass.set_bind_group(0, group, &[*offset]);
                pass.dispatch_workgroups(1, 1, 1);
            }
            Self::Textures([(source, from), (destination, to)]) => {
                copy_texels(
                    encoder,
                    source.copy_info(*from),
                    destination.copy_info(*to).0,
                );
            }
        }
    }
}

pub(crate) fn copy_texels(
    encoder: &mut wgpu::CommandEncoder,
    (source, size): (TexelCopyTextureInfo, wgpu::Extent3d),
    destination: TexelCopyTextureInfo,
) {
    // Between a volume and an array, a copy of several slices goes wrong on lavapipe.
    let alike = source.texture.dimension() == destination.texture.dimension();
    let step = if alike { size.depth_or_array_layers } else { 1 };
    for slice in (0..size.depth_or_array_layers).step_by(step.max(1) as usize) {
        let [source, destination] = [source, destination].map(|mut end| {
            end.origin.z += slice;
            // Between textures, depth and stencil go together.
            end.aspect = wgpu::TextureAspect::All;
            end
        });
        let size = wgpu::Extent3d {
            depth_or_array_layers: step,
            ..size
        };
        encoder.copy_texture_to_texture(source, destination, size);
    }
}
