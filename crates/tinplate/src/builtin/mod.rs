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

#[derive(Default)]
pub(crate) struct Builtins {
    empty_fragment: OnceLock<Function>,
    fold: OnceLock<(wgpu::ComputePipeline, Arc<GroupLayout>)>,
    copy: OnceLock<ComputePipelineState>,
    mipmaps: Mutex<FxHashMap<(wgpu::TextureFormat, wgpu::TextureDimension), RenderPipelineState>>,
}

fn get_or_make<T: Clone>(cell: &OnceLock<T>, make: impl FnOnce() -> Result<T>) -> Result<T> {
    match cell.get() {
        Some(made) => Ok(made.clone()),
        None => make().map(|made| cell.get_or_init(|| made).clone()),
    }
}

impl Builtins {
    pub fn empty_fragment(&self, device: &Device) -> Result<Function> {
        get_or_make(&self.empty_fragment, || {
            device
                .new_library_with_source("@fragment fn no_fragment_function() {}")?
                .get_function("no_fragment_function")
        })
    }

    /// It runs in the middle of lowering and writes the arena, so it is plain wgpu.
    pub fn fold(&self, device: &Device) -> Result<(wgpu::ComputePipeline, Arc<GroupLayout>)> {
        let make = || {
            let (raw, label) = (&device.0.raw, Some("fold an indirect grid"));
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
            let group = device.0.tracker.bind_groups.lock().layout(raw, vec![entry]);
            let layout = raw.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                label,
                bind_group_layouts: &[Some(&group.raw)],
                immediate_size: 0,
            });
            let most = device
                .limits()
                .max_compute_workgroups_per_dimension
                .min(65_535);
            let pipeline = raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label,
                layout: Some(&layout),
                module: &raw.create_shader_module(wgpu::include_wgsl!("fold.wgsl")),
                entry_point: None,
                compilation_options: wgpu::PipelineCompilationOptions {
                    constants: &[("most", most.into())],
                    ..Default::default()
                },
                cache: None,
            });
            device
                .0
                .tracker
                .count(|stats| stats.pipelines_compiled += 1);
            Ok((pipeline, group))
        };
        get_or_make(&self.fold, || device.guard(make))
    }
}
