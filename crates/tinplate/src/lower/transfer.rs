use std::ops::Range;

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
    /// One thread of a kernel, with its group and that group's dynamic offset.
    Patch(wgpu::ComputePipeline, wgpu::BindGroup, u32),
}

impl Transfer {
    pub fn encode(&self, encoder: &mut wgpu::CommandEncoder) {
        let in_buffer = |buffer, rows: &Rows| wgpu::TexelCopyBufferInfo {
            buffer,
            layout: rows.layout(),
        };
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
                encoder.copy_buffer_to_texture(in_buffer(buffer, rows), destination, size);
            }
            Self::FromTexture(buffer, rows, texture, region) => {
                let (source, size) = texture.copy_info(*region);
                encoder.copy_texture_to_buffer(source, in_buffer(buffer, rows), size);
            }
            Self::Patch(pipeline, group, offset) => {
                let mut pass = encoder.begin_compute_pass(&Default::default());
                pass.set_pipeline(pipeline);
                pass.set_bind_group(0, group, &[*offset]);
                pass.dispatch_workgroups(1, 1, 1);
            }
            Self::Textures(ends) => {
                let [(source, size), (destination, _)] =
                    ends.each_ref().map(|(texture, region)| {
                        let (info, size) = texture.copy_info(*region);
                        // Between textures, depth and stencil go together.
                        let aspect = wgpu::TextureAspect::All;
                        (wgpu::TexelCopyTextureInfo { aspect, ..info }, size)
                    });
                encoder.copy_texture_to_texture(source, destination, size);
            }
        }
    }
}
