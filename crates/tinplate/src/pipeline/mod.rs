//! Libraries, pipeline states, and the variants that a pipeline state compiles on demand.

mod compute;
mod constants;
mod depth_stencil;
mod generated;
mod layouts;
mod library;
mod opengl;
mod raster;
mod render;
mod render_checks;
mod signature;
mod stage_checks;
mod streams;
mod variant;

use std::fmt;
use std::sync::Arc;

use lru::LruCache;
use parking_lot::Mutex;
use rustc_hash::FxBuildHasher;

pub(crate) use compute::check_group_size;
pub use compute::{ComputePipelineDescriptor, ComputePipelineState};
pub use constants::FunctionConstantValues;
pub use depth_stencil::{DepthStencilDescriptor, DepthStencilState, StencilDescriptor};
pub use generated::GeneratedShader;
pub(crate) use layouts::view_dimension;
pub use library::{Function, FunctionType, Library, StageInput};
pub use raster::{CullMode, PrimitiveType, Winding};
pub(crate) use raster::{Raster, RenderTargets, TargetLayout};
pub use render::{RenderPipelineDescriptor, RenderPipelineState};
pub(crate) use signature::{ImageSlot, InputSlot, Role, Signature, TableKind};
pub(crate) use streams::{Stream, index_format};
pub(crate) use variant::{Block, Supply, Variant, Word};

use crate::device::Id;
use crate::plan::{Launch, Plan, Request};
use crate::{Device, Result};

/// A pipeline keeps this many variants, and drops the one that has waited longest.
const KEPT_VARIANTS: usize = 256;

/// What a compute and a render pipeline state have in common.
pub(crate) struct Pipeline {
    pub id: Id,
    pub owner: Id,
    pub signature: Signature,
    /// `None` for a kernel.
    pub targets: Option<RenderTargets>,
    variants: Mutex<LruCache<Plan, Arc<Variant>, FxBuildHasher>>,
}

impl Pipeline {
    fn new(device: &Device, signature: Signature, targets: Option<RenderTargets>) -> Arc<Self> {
        Arc::new(Self {
            id: Id::new(),
            owner: device.0.id,
            signature,
            targets,
            variants: Mutex::new(LruCache::unbounded_with_hasher(FxBuildHasher)),
        })
    }

    /// A variant that serves the request. The first few get exactly the code that they need. After
    /// that a new request takes one of a handful of general variants, so that compiling stops.
    pub fn variant(&self, device: &Device, request: &Request) -> Result<Arc<Variant>> {
        let capabilities = device.capabilities();
        let exact = Plan::new(&self.signature, request, capabilities)?;
        let mut variants = self.variants.lock();
        if let Some(variant) = variants.get(&exact) {
            return Ok(variant.clone());
        }
        let budget = match request.launch {
            Launch::Dispatch { .. } | Launch::OpaqueDispatch { .. } => 4,
            Launch::Draw | Launch::MergedDraw { .. } => 6,
        };
        let siblings = variants
            .iter()
            .filter(|(other, _)| other.same_group_size(&exact));
        let general = (siblings.count() >= budget).then(|| request.general(&self.signature));
        let general =
            general.and_then(|general| Plan::new(&self.signature, &general, capabilities).ok());
        if let Some(variant) = general.as_ref().and_then(|general| variants.get(general)) {
            return Ok(variant.clone());
        }
        // Not every shader has a general form: words cannot stand in for float atomics.
        let compile = |plan| Variant::compile(device, &self.signature, plan);
        let variant = general.and_then(|general| compile(general).ok());
        let variant = Arc::new(variant.map_or_else(|| compile(exact), Ok)?);
        variants.put(variant.plan.clone(), variant.clone());
        if variants.len() > KEPT_VARIANTS {
            variants.pop_lru();
        }
        drop(variants);
        if let Some(observer) = &device.0.options.shader_observer {
            variant.shaders.iter().for_each(|shader| observer(shader));
        }
        Ok(variant)
    }

    /// Compiles the variant for well-aligned buffers, which brings most mistakes to light.
    fn likeliest_variant(&self, device: &Device, launch: Launch) -> Result<Arc<Variant>> {
        self.variant(
            device,
            &Request::likeliest(&self.signature, launch, device.capabilities())?,
        )
    }

    fn generated_shaders(&self) -> Vec<GeneratedShader> {
        let variants = self.variants.lock();
        variants
            .iter()
            .flat_map(|(_, variant)| variant.shaders.clone())
            .collect()
    }
}

impl fmt::Display for Pipeline {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.signature.fmt(f)
    }
}
