//! tinplate's own shaders, for what WebGPU has no command for. Each is compiled when first needed.

mod copy;
mod mipmaps;

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;

pub(crate) use copy::{copy_rows, fill_bytes, write_bytes};
pub(crate) use mipmaps::generate_mipmaps;

use crate::device::GroupLayout;
use crate::{ComputePipelineState, Device, Function, RenderPipelineState, Result};

/// The start of a folded dispatch's parameter block: three counts, then the shape to launch.
pub(crate) const FOLD_BYTES: u64 = 24;
pub(crate) const FOLD_LAUNCH_OFFSET: u64 = 12;
/// An indexed draw's five indirect arguments, then the number of indices to skip.
pub(crate) const REBASE_BYTES: u64 = 24;

/// A kernel of one group, and the layout of its one binding: a block at a dynamic offset.
type BlockKernel = (wgpu::ComputePipeline, Arc<GroupLayout>);

#[derive(Default)]
pub(crate) struct Builtins {
    empty_fragment: OnceLock<Function>,
    fold: OnceLock<BlockKernel>,
    rebase: OnceLock<BlockKernel>,
    unroll: OnceLock<BlockKernel>,
    copy: OnceLock<ComputePipelineState>,
    barrier: OnceLock<Option<wgpu::Buffer>>,
    mipmaps: Mutex<FxHashMap<(wgpu::TextureFormat, wgpu::TextureDimension), RenderPipelineState>>,
}

fn get_or_make<T: Clone>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<T> {
    match cell.get() {
        Some(made) => Ok(made.clone()),
        None => make().map(|made| cell.get_or_init(|| made).clone()),
    }
}

impl Builtins {
    /// llvmpipe's OpenGL puts fragments off, and lets later work overwrite the storage buffers that
    /// they have yet to read. A memory barrier makes it finish them, and wgpu sets one between two
    /// writes of any buffer.
    pub fn finish_fragments(&self, device: &Device, encoder: &mut wgpu::CommandEncoder) {
        let buffer = self.barrier.get_or_init(|| {
            let info = device.adapter_info();
            (info.backend == wgpu::Backend::Gl && info.name.contains("llvmpipe")).then(|| {
                device.0.raw.create_buffer(&wgpu::BufferDescriptor {
                    label: Some("barrier"),
                    size: 4,
                    usage: wgpu::BufferUsages::STORAGE,
                    mapped_at_creation: false,
                })
            })
        });
        for buffer in [buffer; 2].into_iter().flatten() {
            let state = wgpu::BufferUses::STORAGE_READ_WRITE;
            let write = wgpu::BufferTransition { buffer, state };
            encoder.transition_resources(std::iter::once(write), std::iter::empty());
        }
    }

    pub fn empty_fragment(&self, device: &Device) -> Result<Function> {
        get_or_make(&self.empty_fragment, || {
            device
                .new_library_with_source("@fragment fn no_fragment_function() {}")?
                .get_function("no_fragment_function")
        })
    }

    pub fn fold(&self, device: &Device) -> Result<BlockKernel> {
        get_or_make(&self.fold, || {
            let most = device.limits().max_compute_workgroups_per_dimension;
            let constants = [("most", most.min(65_535).into())];
            let source = wgpu::include_wgsl!("fold.wgsl");
            block_kernel(device, "fold an indirect grid", source, &constants)
        })
    }

    pub fn unroll(&self, device: &Device) -> Result<BlockKernel> {
        get_or_make(&self.unroll, || {
            let source = wgpu::include_wgsl!("unroll.wgsl");
            block_kernel(device, "unroll a strip", source, &[])
        })
    }

    pub fn rebase(&self, device: &Device) -> Result<BlockKernel> {
        get_or_make(&self.rebase, || {
            let source = wgpu::include_wgsl!("rebase.wgsl");
            block_kernel(device, "move an indirect first index", source, &[])
        })
    }
}

/// Such a kernel runs among the steps of a pass, where there is no encoder, so it is plain wgpu.
fn block_kernel(
    device: &Device,
    label: &str,
    source: wgpu::ShaderModuleDescriptor,
    constants: &[(&str, f64)],
) -> Result<BlockKernel> {
    let (raw, label) = (&device.0.raw, Some(label));
    let entry = wgpu::BindGroupLayoutEntry {
        binding: 0,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty: wgpu::BufferBindingType::Storage { read_only: false },
            has_dynamic_offset: true,
            min_binding_size: None,
        },
        count: None,
    };
    device.guard(|| {
        let group = device.0.tracker.bind_groups.lock().layout(raw, vec![entry]);
        let layout = raw.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &[Some(&group.raw)],
            immediate_size: 0,
        });
        let pipeline = raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label,
            layout: Some(&layout),
            module: &raw.create_shader_module(source),
            entry_point: None,
            compilation_options: wgpu::PipelineCompilationOptions {
                constants,
                ..Default::default()
            },
            cache: None,
        });
        device
            .0
            .tracker
            .count(|stats| stats.pipelines_compiled += 1);
        Ok((pipeline, group))
    })
}
