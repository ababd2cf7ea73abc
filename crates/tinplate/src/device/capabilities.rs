use naga::valid::Capabilities as Naga;
use wgpu::{Backend, DownlevelFlags, Features, TextureFormat, TextureFormatFeatures};
use wgpu_naga_bridge::features_to_naga_capabilities;

use crate::error::ensure;
use crate::{Device, DeviceOptions, FunctionType, Result};

/// The argument tables have no place for what these need.
const BEYOND_TABLES: Naga = Naga::RAY_QUERY
    .union(Naga::RAY_TRACING_PIPELINE)
    .union(Naga::MESH_SHADER)
    .union(Naga::COOPERATIVE_MATRIX)
    .union(Naga::TEXTURE_EXTERNAL)
    .union(Naga::DEBUG_PRINTF)
    .union(Naga::TEXTURE_AND_SAMPLER_BINDING_ARRAY)
    .union(Naga::BUFFER_BINDING_ARRAY)
    .union(Naga::STORAGE_TEXTURE_BINDING_ARRAY)
    .union(Naga::STORAGE_BUFFER_BINDING_ARRAY);

/// What a device can do, as plain data, so that the planner can be tested without one.
#[derive(Clone, Debug)]
pub(crate) struct Capabilities {
    pub limits: wgpu::Limits,
    pub features: Features,
    pub downlevel: DownlevelFlags,
    pub backend: Backend,
    /// OpenGL has no way to pass an index buffer's offset to an indirect draw, and lavapipe drops it.
    pub ignores_indirect_index_offset: bool,
    /// llvmpipe reads storage as zero in the pixels just outside a triangle, which derivatives use.
    pub hides_storage_from_helpers: bool,
    /// lavapipe resolves into a texture's first level and slice, whichever was asked for.
    pub resolves_into_first_image: bool,
}

impl Capabilities {
    pub fn of(
        device: &wgpu::Device,
        adapter: Option<&wgpu::Adapter>,
        options: &DeviceOptions,
    ) -> Self {
        let wgpu::AdapterInfo {
            backend,
            driver,
            name,
            ..
        } = device.adapter_info();
        let downlevel = match adapter {
            Some(adapter) => adapter.get_downlevel_capabilities().flags,
            // A device does not tell. These are what OpenGL lacks everywhere.
            None if backend == Backend::Gl => DownlevelFlags::all().difference(
                DownlevelFlags::ARBITRARY_BINDING_VIEW_DIMENSIONS
                    | DownlevelFlags::DEPTH_TEXTURE_AND_BUFFER_COPIES
                    | DownlevelFlags::VIEW_FORMATS,
            ),
            None => DownlevelFlags::all(),
        };
        let mut limits = options.limits_within(device.limits());
        // Generated code holds byte addresses in 32 bits.
        limits.max_storage_buffer_binding_size =
            limits.max_storage_buffer_binding_size.min(1 << 31) & !3;
        if !downlevel.contains(DownlevelFlags::VERTEX_STORAGE) {
            limits.max_storage_buffers_in_vertex_stage = 0;
        }
        if !downlevel.contains(DownlevelFlags::FRAGMENT_STORAGE) {
            limits.max_storage_buffers_in_fragment_stage = 0;
        }
        Self {
            limits,
            features: device.features(),
            downlevel,
            backend,
            ignores_indirect_index_offset: backend == Backend::Gl || driver == "llvmpipe",
            hides_storage_from_helpers: name.starts_with("llvmpipe"),
            resolves_into_first_image: driver == "llvmpipe",
        }
    }

    /// An offset alignment that suits both kinds of binding.
    pub fn alignment(&self) -> u32 {
        let limits = &self.limits;
        limits
            .min_uniform_buffer_offset_alignment
            .max(limits.min_storage_buffer_offset_alignment)
    }

    /// The storage bindings that a stage may have.
    pub fn storage_buffers(&self, stage: FunctionType) -> u32 {
        match stage {
            FunctionType::Vertex => self.limits.max_storage_buffers_in_vertex_stage,
            FunctionType::Fragment => self.limits.max_storage_buffers_in_fragment_stage,
            FunctionType::Kernel => self.limits.max_storage_buffers_per_shader_stage,
        }
    }

    pub fn shader_capabilities(&self) -> Naga {
        features_to_naga_capabilities(self.features, self.downlevel) - BEYOND_TABLES
    }

    /// Says what to do about a shader that needs `missing` too.
    pub fn explain_lack(&self, missing: Naga) -> String {
        if missing.intersects(BEYOND_TABLES) {
            return format!(
                "the shader uses {}, which the argument tables have no place for; run it with wgpu \
                 itself",
                crate::names(missing & BEYOND_TABLES)
            );
        }
        let gives = |feature| features_to_naga_capabilities(feature, self.downlevel);
        let features = Features::all().iter();
        let features = features
            .filter(|&one| gives(one).intersects(missing))
            .fold(Features::empty(), Features::union);
        if features.is_empty() {
            return format!(
                "the shader needs {}, which this {:?} device lacks; use another back end",
                crate::names(missing),
                self.backend
            );
        }
        format!(
            "the shader needs the feature {}, which this device lacks; do without it, or ask for it \
             with DeviceOptions::required_features on an adapter that has it",
            crate::names(features)
        )
    }

    #[inline]
    pub fn is_opengl(&self) -> bool {
        self.backend == Backend::Gl
    }

    /// Refuses `what` on a device without `flag`.
    pub fn require(&self, flag: DownlevelFlags, what: &str) -> Result<()> {
        ensure!(
            self.downlevel.contains(flag),
            Unsupported,
            "this {:?} device does not support {what}; use another back end",
            self.backend
        );
        Ok(())
    }
}

impl Device {
    /// The deepest that branches and loops may nest, where that is less than tinplate allows. Both
    /// figures leave a few levels for the rewrites.
    pub(crate) fn nesting_limit(&self) -> Option<usize> {
        match self.capabilities().backend {
            // WGSL promises 127 levels of statements, and a branch takes two.
            Backend::BrowserWebGpu => Some(56),
            // Past 80, Mesa's software drivers ignore conditions without a word.
            _ => self.adapter_info().name.contains("llvmpipe").then_some(72),
        }
    }

    /// What wgpu will allow textures of a format to do.
    pub(crate) fn format_features(&self, format: TextureFormat) -> Result<TextureFormatFeatures> {
        let Capabilities {
            features,
            downlevel,
            ..
        } = *self.capabilities();
        let missing = format.required_features() - features;
        ensure!(
            missing.is_empty() && !format.is_multi_planar_format(),
            Unsupported,
            "the device does not support the format {format:?}, which needs {}; use another",
            format.required_features()
        );
        let mut allowed = format.guaranteed_format_features(features);
        if let Some((_, adapter)) = &self.0.origin {
            let mut actual = adapter.get_texture_format_features(format);
            if features.contains(Features::TEXTURE_ADAPTER_SPECIFIC_FORMAT_FEATURES) {
                // wgpu holds filtering to the guarantee, which follows the features that are on.
                let gated = wgpu::TextureFormatFeatureFlags::FILTERABLE;
                actual.flags -= gated - allowed.flags;
                allowed = actual;
            } else if !downlevel.contains(DownlevelFlags::WEBGPU_TEXTURE_FORMAT_SUPPORT) {
                allowed.allowed_usages &= actual.allowed_usages;
                allowed.flags &= actual.flags;
            }
        } else if self.capabilities().is_opengl() && format.components() == 2 {
            // An imported device does not tell that OpenGL has no such storage textures.
            allowed.allowed_usages -= wgpu::TextureUsages::STORAGE_BINDING;
        }
        Ok(allowed)
    }
}
