//! Bind group layouts, from a signature and a plan.

use naga::{ImageClass, ImageDimension, ScalarKind, StorageAccess, TypeInner};
use tinplate_shader::{Binding, Memory, Rewritten};
use wgpu::{BindingType, BufferBindingType, TextureSampleType, TextureViewDimension};

use super::{Signature, Supply};
use crate::plan::{Plan, Route};

/// The entries of the two bind group layouts, in rising order of binding.
#[derive(Default)]
pub(super) struct Layouts {
    pub entries: [Vec<wgpu::BindGroupLayoutEntry>; 2],
    pub supplies: Vec<Supply>,
}

impl Layouts {
    pub fn add_stage(
        &mut self,
        signature: &Signature,
        plan: &Plan,
        stage: usize,
        shader: &Rewritten,
    ) {
        let naga_stage = shader.module.entry_points[0].stage;
        let mut add = |binding: Binding, ty, supply: Option<Supply>| {
            let place = binding.place(naga_stage);
            self.entries[place.group as usize].push(wgpu::BindGroupLayoutEntry {
                binding: place.binding,
                visibility: wgpu_naga_bridge::map_naga_stage(naga_stage),
                ty,
                count: None,
            });
            self.supplies.extend(supply);
        };
        let buffer = |ty, has_dynamic_offset| BindingType::Buffer {
            ty,
            has_dynamic_offset,
            min_binding_size: None,
        };
        let storage = |writable: bool| BufferBindingType::Storage {
            read_only: !writable,
        };
        let (inputs, key) = (signature.stages[stage].inputs.clone(), &plan.shaders[stage]);

        for (position, input) in inputs.clone().enumerate() {
            let slot = &signature.inputs[input];
            let ty = if slot.is_uniform() {
                BufferBindingType::Uniform
            } else {
                storage(slot.writes())
            };
            let (dynamic, supply) = match plan.routes[input] {
                Route::Exact => (false, Supply::Span(input)),
                Route::Dynamic { copied } => {
                    let size = slot.min_length;
                    (
                        true,
                        Supply::Dynamic {
                            input,
                            size,
                            copied,
                        },
                    )
                }
                _ => continue,
            };
            add(
                Binding::Argument(position),
                buffer(ty, dynamic),
                Some(supply),
            );
        }
        for (position, memory) in key.memories.iter().enumerate() {
            let holds = |&input: &usize| matches!(plan.routes[input], Route::Shared { memory, .. } if memory == position);
            if let (Memory::Storage { writable, .. }, Some(input)) =
                (*memory, inputs.clone().find(holds))
            {
                add(
                    Binding::Memory(position),
                    buffer(storage(writable), false),
                    Some(Supply::Window(input)),
                );
            }
        }
        if shader.block_bytes > 0 {
            add(
                Binding::Parameters,
                buffer(BufferBindingType::Uniform, true),
                Some(Supply::Block(stage)),
            );
        }
        if key
            .merge
            .as_ref()
            .is_some_and(|merge| !merge.fields.is_empty())
        {
            add(
                Binding::Records,
                buffer(storage(false), false),
                Some(Supply::Records),
            );
        }
        for (position, image) in signature.stages[stage].images.clone().enumerate() {
            add(
                Binding::Image(position),
                image_binding(signature, plan, image),
                None,
            );
        }
    }
}

/// A texture is declared filterable only if it is both sampled and able to be, and a sampler as
/// filtering only if all of its textures are.
fn image_binding(signature: &Signature, plan: &Plan, image: usize) -> BindingType {
    let filterable = |texture: usize| {
        let is_float = matches!(
            signature.images[texture].ty,
            TypeInner::Image {
                class: ImageClass::Sampled {
                    kind: ScalarKind::Float,
                    ..
                },
                ..
            }
        );
        is_float && !plan.unfilterable.contains(&texture)
    };
    let pairs = || {
        signature
            .sampled
            .iter()
            .filter(|pair| pair.0 == image || pair.1 == image)
    };
    let (view_dimension, class) = match signature.images[image].ty {
        TypeInner::Image {
            dim,
            arrayed,
            class,
        } => (view_dimension(dim, arrayed), class),
        TypeInner::Sampler { comparison: true } => {
            return BindingType::Sampler(wgpu::SamplerBindingType::Comparison);
        }
        _ if pairs().all(|pair| filterable(pair.0)) => {
            return BindingType::Sampler(wgpu::SamplerBindingType::Filtering);
        }
        _ => return BindingType::Sampler(wgpu::SamplerBindingType::NonFiltering),
    };
    let sample_type = match class {
        ImageClass::Storage { format, access } => {
            return BindingType::StorageTexture {
                access: match access {
                    StorageAccess::LOAD => wgpu::StorageTextureAccess::ReadOnly,
                    StorageAccess::STORE => wgpu::StorageTextureAccess::WriteOnly,
                    _ if access.contains(StorageAccess::ATOMIC) => {
                        wgpu::StorageTextureAccess::Atomic
                    }
                    _ => wgpu::StorageTextureAccess::ReadWrite,
                },
                format: wgpu_naga_bridge::map_storage_format_from_naga(format),
                view_dimension,
            };
        }
        ImageClass::Depth { .. } => TextureSampleType::Depth,
        ImageClass::Sampled {
            kind: ScalarKind::Uint,
            ..
        } => TextureSampleType::Uint,
        ImageClass::Sampled {
            kind: ScalarKind::Sint,
            ..
        } => TextureSampleType::Sint,
        _ => TextureSampleType::Float {
            filterable: pairs().next().is_some() && filterable(image),
        },
    };
    BindingType::Texture {
        sample_type,
        view_dimension,
        multisampled: class.is_multisampled(),
    }
}

pub(crate) fn view_dimension(dimension: ImageDimension, arrayed: bool) -> TextureViewDimension {
    match (dimension, arrayed) {
        (ImageDimension::D1, _) => TextureViewDimension::D1,
        (ImageDimension::D2, false) => TextureViewDimension::D2,
        (ImageDimension::D2, true) => TextureViewDimension::D2Array,
        (ImageDimension::D3, _) => TextureViewDimension::D3,
        (ImageDimension::Cube, false) => TextureViewDimension::Cube,
        (ImageDimension::Cube, true) => TextureViewDimension::CubeArray,
    }
}
