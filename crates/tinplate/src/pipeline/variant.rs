//! A [`Plan`], compiled: wgpu's objects, and the recipe for feeding them.

use std::borrow::Cow;
use std::sync::Arc;

use lru::LruCache;
use naga::AddressSpace;
use parking_lot::Mutex;
use rustc_hash::FxBuildHasher;
use tinplate_shader::{self as shader, Parameter, Rewritten, with_large_stack};

use super::generated::GeneratedShader;
use super::layouts::Layouts;
use super::raster::RasterKey;
use super::streams::fetch_format;
use super::{Pipeline, Raster, Signature};
use crate::device::GroupLayout;
use crate::error::ensure;
use crate::plan::{Plan, Route};
use crate::record::MAX_INLINE_BYTES;
use crate::{Device, Error, IndexType, PrimitiveType, Result, StepFunction};

/// A variant keeps this many combinations of encoder state.
const KEPT_RASTER_STATES: usize = 256;

pub(crate) struct Variant {
    pub plan: Plan,
    pub shaders: Vec<GeneratedShader>,
    /// The layouts of the buffers' group and of the textures' and samplers'.
    pub groups: [Option<Arc<GroupLayout>>; 2],
    /// What fills each entry of the buffers' group.
    pub supplies: Vec<Supply>,
    /// Each stage's parameter block.
    pub blocks: Vec<Block>,
    /// The words of a merged draw's record.
    pub record: Vec<Word>,
    /// The input in each of wgpu's vertex slots.
    pub fetched: Vec<usize>,
    /// The most that one command can add to the arena, records aside.
    pub upload_bytes: usize,
    pub compute: Option<wgpu::ComputePipeline>,
    modules: Vec<wgpu::ShaderModule>,
    layout: wgpu::PipelineLayout,
    render: Mutex<LruCache<RasterKey, wgpu::RenderPipeline, FxBuildHasher>>,
}

/// What a buffer binding holds. Inputs are positions in [`Signature::inputs`].
#[derive(Clone, Copy)]
pub(crate) enum Supply {
    /// Exactly an input's span.
    Span(usize),
    /// An input of fixed size, at a dynamic offset into its buffer or into a copy in the arena.
    Dynamic {
        input: usize,
        size: u64,
        copied: bool,
    },
    /// The window of an input's buffer.
    Window(usize),
    /// A stage's parameter block, at a dynamic offset into the arena.
    Block(usize),
    /// The arena, for the records in it.
    Records,
}

#[derive(Default)]
pub(crate) struct Block {
    pub bytes: u32,
    pub words: Vec<Word>,
    /// The inputs that are copied into it, and where.
    pub embedded: Vec<(usize, u32)>,
}

/// A [`Parameter`], with what the plan knows of it filled in.
#[derive(Clone, Copy)]
pub(crate) enum Word {
    /// An input's offset in its window, in steps of `unit`.
    Base {
        input: usize,
        unit: u32,
    },
    /// The place of an input that was copied, in whole words, to byte `at` of the block.
    EmbeddedBase {
        input: usize,
        at: u32,
        unit: u32,
    },
    Last {
        input: usize,
        min_length: u32,
    },
    Stride {
        input: usize,
    },
    /// Something about the command itself.
    Command(Parameter),
}

impl Variant {
    pub(super) fn compile(device: &Device, signature: &Signature, plan: Plan) -> Result<Self> {
        let variant = with_large_stack(|| {
            let rewrite =
                |(stage, key): (&super::signature::Stage, _)| stage.function.inner.rewrite(key);
            let shaders = signature.stages.iter().zip(&plan.shaders).map(rewrite);
            let shaders = shaders
                .collect::<Result<Vec<_>, _>>()
                .map_err(Error::from_shader)?;
            device.guard(|| Self::create(device, signature, plan, shaders))
        });
        let variant = variant.map_err(Error::from_shader)??;
        if variant.compute.is_some() {
            device
                .0
                .tracker
                .count(|stats| stats.pipelines_compiled += 1);
        }
        Ok(variant)
    }

    fn create(
        device: &Device,
        signature: &Signature,
        plan: Plan,
        shaders: Vec<Rewritten>,
    ) -> Result<Self> {
        let (raw, label) = (&device.0.raw, signature.label.get());
        let mut layouts = Layouts::default();
        let (mut blocks, mut record, mut modules) = (Vec::new(), Vec::new(), Vec::new());
        for (stage, shader) in shaders.iter().enumerate() {
            check_workgroup_memory(signature, shader, device.limits())?;
            if device.capabilities().is_opengl() {
                super::opengl::check_images(signature, &shader.module)?;
            }
            layouts.add_stage(signature, &plan, stage, shader);
            let key = &plan.shaders[stage];
            let embedded_at = shader.block_bytes - key.embedded_bytes.next_multiple_of(16);
            let word = |&parameter| Word::new(signature, &plan, stage, embedded_at, parameter);
            let embedded = signature.stages[stage].inputs.clone().filter_map(|input| {
                match plan.routes[input] {
                    Route::Embedded { offset, .. } => Some((input, embedded_at + offset)),
                    _ => None,
                }
            });
            blocks.push(Block {
                bytes: shader.block_bytes,
                words: shader.parameters.iter().map(word).collect(),
                embedded: embedded.collect(),
            });
            record.extend(key.merge.iter().flat_map(|merge| &merge.fields).map(word));
            modules.push(raw.create_shader_module(wgpu::ShaderModuleDescriptor {
                label: Some(signature.stages[stage].function.name()),
                source: shader_source(device, shader)?,
            }));
        }
        let groups = layouts.entries.map(|entries| {
            (!entries.is_empty()).then(|| device.0.tracker.bind_groups.lock().layout(raw, entries))
        });
        let used = groups
            .iter()
            .rposition(Option::is_some)
            .map_or(0, |last| last + 1);
        let layout = raw.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label,
            bind_group_layouts: &groups.each_ref().map(|group| Some(&group.as_ref()?.raw))[..used],
            immediate_size: 0,
        });
        let is_kernel = shaders[0].module.entry_points[0].stage == naga::ShaderStage::Compute;
        let compute = is_kernel.then(|| {
            raw.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: label.or(Some(signature.stages[0].function.name())),
                layout: Some(&layout),
                module: &modules[0],
                entry_point: None,
                compilation_options: Default::default(),
                cache: None,
            })
        });
        let alignment = device.capabilities().alignment() as usize;
        let uploads = layouts.supplies.iter().map(|supply| match *supply {
            Supply::Dynamic {
                size, copied: true, ..
            } => size as usize + 2 * alignment,
            Supply::Dynamic { size, .. } => (size as usize).min(MAX_INLINE_BYTES) + alignment,
            Supply::Block(stage) => blocks[stage].bytes as usize + alignment,
            _ => 0,
        });
        let inputs = 0..plan.routes.len();
        Ok(Self {
            upload_bytes: uploads.sum(),
            fetched: inputs
                .filter(|&input| matches!(plan.routes[input], Route::Fetched { .. }))
                .collect(),
            plan,
            shaders: shaders
                .into_iter()
                .map(|shader| GeneratedShader(Arc::new(shader)))
                .collect(),
            groups,
            supplies: layouts.supplies,
            blocks,
            record,
            compute,
            modules,
            layout,
            render: Mutex::new(LruCache::unbounded_with_hasher(FxBuildHasher)),
        })
    }

    /// The wgpu pipeline for this variant under some encoder state.
    pub fn render_pipeline(
        &self,
        device: &Device,
        pipeline: &Pipeline,
        raster: &Raster,
        primitive: PrimitiveType,
        indices: Option<IndexType>,
    ) -> Result<wgpu::RenderPipeline> {
        let targets = pipeline
            .targets
            .as_ref()
            .expect("only render pipelines are drawn with");
        let key = raster.key(&targets.layout, primitive, indices);
        let mut cache = self.render.lock();
        if let Some(raw) = cache.get(&key) {
            return Ok(raw.clone());
        }
        let streams = self
            .fetched
            .iter()
            .map(|&input| vertex_layout(&pipeline.signature, &self.plan, input));
        let streams: Vec<_> = streams.collect();
        let buffers = streams.iter().map(|(array_stride, step_mode, attributes)| {
            Some(wgpu::VertexBufferLayout {
                array_stride: *array_stride,
                step_mode: *step_mode,
                attributes,
            })
        });
        let buffers: Vec<_> = buffers.collect();
        let signature = &pipeline.signature;
        let descriptor = wgpu::RenderPipelineDescriptor {
            label: signature
                .label
                .get()
                .or(Some(signature.stages[0].function.name())),
            layout: Some(&self.layout),
            vertex: wgpu::VertexState {
                module: &self.modules[0],
                entry_point: None,
                compilation_options: Default::default(),
                buffers: &buffers,
            },
            primitive: key.primitive,
            depth_stencil: key.depth_stencil.clone(),
            multisample: wgpu::MultisampleState {
                count: targets.layout.samples,
                alpha_to_coverage_enabled: targets.alpha_to_coverage,
                ..Default::default()
            },
            fragment: self.modules.get(1).map(|module| wgpu::FragmentState {
                module,
                entry_point: None,
                compilation_options: Default::default(),
                targets: &targets.colors,
            }),
            multiview_mask: None,
            cache: None,
        };
        let raw = with_large_stack(|| {
            device.guard(|| Ok(device.0.raw.create_render_pipeline(&descriptor)))
        });
        let raw = raw.map_err(Error::from_shader)??;
        device
            .0
            .tracker
            .count(|stats| stats.pipelines_compiled += 1);
        cache.put(key, raw.clone());
        if cache.len() > KEPT_RASTER_STATES {
            cache.pop_lru();
        }
        Ok(raw)
    }
}

fn shader_source(device: &Device, shader: &Rewritten) -> Result<wgpu::ShaderSource<'static>> {
    Ok(match device.capabilities().backend {
        // wgpu would write the text itself, without what `write_wgsl` puts back.
        wgpu::Backend::BrowserWebGpu => wgpu::ShaderSource::Wgsl(
            shader::write_wgsl(shader)
                .map_err(Error::from_shader)?
                .into(),
        ),
        _ => wgpu::ShaderSource::Naga(Cow::Owned(shader.module.clone())),
    })
}

fn check_workgroup_memory(
    signature: &Signature,
    shader: &Rewritten,
    limits: &wgpu::Limits,
) -> Result<()> {
    let module = &shader.module;
    let shared = module
        .global_variables
        .iter()
        .filter(|(_, global)| global.space == AddressSpace::WorkGroup);
    let size = |ty| {
        module.types[ty]
            .inner
            .try_size(module.to_ctx())
            .unwrap_or(u32::MAX)
    };
    let bytes: u64 = shared
        .map(|(_, global)| u64::from(size(global.ty)).next_multiple_of(16))
        .sum();
    let limit = limits.max_compute_workgroup_storage_size;
    ensure!(
        bytes <= limit.into(),
        LimitExceeded,
        "{signature} needs {bytes} bytes of workgroup memory, and the device's \
         max_compute_workgroup_storage_size is {limit}; use less"
    );
    Ok(())
}

fn vertex_layout(
    signature: &Signature,
    plan: &Plan,
    input: usize,
) -> (u64, wgpu::VertexStepMode, Vec<wgpu::VertexAttribute>) {
    let (Route::Fetched { stride }, Some(stream)) =
        (plan.routes[input], signature.inputs[input].stream())
    else {
        unreachable!("only streams are fetched");
    };
    let step = match stream.layout.step_function() {
        StepFunction::PerInstance if stride != 0 => wgpu::VertexStepMode::Instance,
        _ => wgpu::VertexStepMode::Vertex,
    };
    let attributes = stream.attributes.iter().filter_map(|attribute| {
        Some(wgpu::VertexAttribute {
            format: fetch_format(attribute.format())?,
            offset: attribute.offset().into(),
            shader_location: attribute.location(),
        })
    });
    (stride.into(), step, attributes.collect())
}

impl Word {
    fn new(
        signature: &Signature,
        plan: &Plan,
        stage: usize,
        embedded_at: u32,
        parameter: Parameter,
    ) -> Self {
        let (Parameter::Base(input) | Parameter::Last(input) | Parameter::Stride(input)) =
            parameter
        else {
            return Self::Command(parameter);
        };
        let input = signature.position(stage, input);
        match (parameter, plan.routes[input]) {
            (Parameter::Base(_), Route::Shared { unit, .. }) => Self::Base { input, unit },
            (Parameter::Base(_), Route::Embedded { offset, unit }) => Self::EmbeddedBase {
                input,
                at: embedded_at + offset,
                unit,
            },
            (Parameter::Last(_), _) => Self::Last {
                input,
                min_length: signature.inputs[input].min_length as u32,
            },
            _ => Self::Stride { input },
        }
    }
}
