use std::fmt;
use std::sync::Arc;

use wgpu::{AddressMode, CompareFunction, FilterMode, MipmapFilterMode};

use crate::device::{Id, Ticket};
use crate::error::{Call, Label, ensure};
use crate::{Device, Result};

/// How to make a [`SamplerState`]. As in Metal, the default takes the nearest texel of level 0 and
/// clamps to the edge.
#[doc(alias = "MTLSamplerDescriptor")]
#[derive(Clone, Debug)]
#[must_use]
pub struct SamplerDescriptor {
    label: Label,
    min_filter: FilterMode,
    mag_filter: FilterMode,
    mip_filter: Option<MipmapFilterMode>,
    address_modes: [AddressMode; 3],
    lod_clamp: (f32, f32),
    max_anisotropy: u16,
    compare: Option<CompareFunction>,
}

impl Default for SamplerDescriptor {
    fn default() -> Self {
        Self {
            label: Label::default(),
            min_filter: FilterMode::Nearest,
            mag_filter: FilterMode::Nearest,
            mip_filter: None,
            address_modes: [AddressMode::ClampToEdge; 3],
            lod_clamp: (0.0, 32.0),
            max_anisotropy: 1,
            compare: None,
        }
    }
}

impl SamplerDescriptor {
    /// The default sampler.
    pub fn new() -> Self {
        Self::default()
    }

    /// Its name in errors and GPU debuggers.
    pub fn label(mut self, label: &str) -> Self {
        self.label = Label::new(label);
        self
    }

    /// The filter where a pixel covers more than a texel.
    #[doc(alias = "minFilter")]
    pub fn min_filter(mut self, filter: FilterMode) -> Self {
        self.min_filter = filter;
        self
    }

    /// The filter where a pixel covers less than a texel.
    #[doc(alias = "magFilter")]
    pub fn mag_filter(mut self, filter: FilterMode) -> Self {
        self.mag_filter = filter;
        self
    }

    /// The filter between mip levels. Until one is set, only level 0 is sampled.
    #[doc(alias = "mipFilter")]
    pub fn mip_filter(mut self, filter: MipmapFilterMode) -> Self {
        self.mip_filter = Some(filter);
        self
    }

    /// What lies outside the texture, on every axis.
    pub fn address_mode(self, mode: AddressMode) -> Self {
        self.address_modes(mode, mode, mode)
    }

    /// What lies outside the texture, along its width, height and depth.
    #[doc(alias = "sAddressMode", alias = "tAddressMode", alias = "rAddressMode")]
    pub fn address_modes(mut self, s: AddressMode, t: AddressMode, r: AddressMode) -> Self {
        self.address_modes = [s, t, r];
        self
    }

    /// The lowest and highest level of detail to sample.
    #[doc(alias = "lodMinClamp", alias = "lodMaxClamp")]
    pub fn lod_clamp(mut self, min: f32, max: f32) -> Self {
        self.lod_clamp = (min, max);
        self
    }

    /// From 1 to 16. Above 1, all three filters must be linear.
    #[doc(alias = "maxAnisotropy")]
    pub fn max_anisotropy(mut self, samples: u16) -> Self {
        self.max_anisotropy = samples;
        self
    }

    /// Makes it a comparison sampler, for a `sampler_comparison` argument.
    #[doc(alias = "compareFunction")]
    pub fn compare_function(mut self, compare: CompareFunction) -> Self {
        self.compare = Some(compare);
        self
    }
}

/// How a shader samples textures.
#[doc(alias = "MTLSamplerState")]
#[derive(Clone)]
pub struct SamplerState(pub(crate) Arc<Sampler>);

pub(crate) struct Sampler {
    pub raw: wgpu::Sampler,
    pub owner: Id,
    pub compares: bool,
    /// Whether any of its filters is linear.
    pub filters: bool,
    pub ticket: Ticket,
    label: Label,
}

impl Device {
    /// Makes a sampler.
    #[doc(alias = "newSamplerStateWithDescriptor:")]
    #[track_caller]
    pub fn new_sampler_state(&self, descriptor: &SamplerDescriptor) -> Result<SamplerState> {
        Call::here("new_sampler_state").run(|| SamplerState::new(self, descriptor))
    }
}

impl SamplerState {
    fn new(device: &Device, descriptor: &SamplerDescriptor) -> Result<Self> {
        let SamplerDescriptor {
            ref label,
            lod_clamp: (lod_min, lod_max),
            max_anisotropy,
            address_modes,
            ..
        } = *descriptor;
        let linear = [
            descriptor.min_filter == FilterMode::Linear,
            descriptor.mag_filter == FilterMode::Linear,
            descriptor.mip_filter == Some(MipmapFilterMode::Linear),
        ];
        ensure!(
            0.0 <= lod_min && lod_min <= lod_max && lod_max.is_finite(),
            InvalidDescriptor,
            "the sampler{label} clamps its level of detail to {lod_min}..={lod_max}; give finite \
             bounds, from 0 up and in order"
        );
        ensure!(
            max_anisotropy == 1
                || (max_anisotropy > 1 && max_anisotropy <= 16 && linear == [true; 3]),
            InvalidDescriptor,
            "the sampler{label} has a max_anisotropy of {max_anisotropy}; give 1, or up to 16 with \
             linear min, mag and mip filters"
        );
        ensure!(
            !address_modes.contains(&AddressMode::ClampToBorder),
            Unsupported,
            "the sampler{label} clamps to a border, which WebGPU lacks; clamp to the edge, and \
             test the coordinates in the shader"
        );
        // Below half a level the nearest is always level 0, and above 0 the min filter still applies.
        let (lod_min_clamp, lod_max_clamp) = match descriptor.mip_filter {
            Some(_) => (lod_min, lod_max),
            None => (lod_min.min(0.25), lod_max.min(0.25)),
        };
        let raw = device.guard(|| {
            Ok(device.0.raw.create_sampler(&wgpu::SamplerDescriptor {
                label: label.get(),
                address_mode_u: address_modes[0],
                address_mode_v: address_modes[1],
                address_mode_w: address_modes[2],
                mag_filter: descriptor.mag_filter,
                min_filter: descriptor.min_filter,
                mipmap_filter: descriptor.mip_filter.unwrap_or_default(),
                lod_min_clamp,
                lod_max_clamp,
                compare: descriptor.compare,
                anisotropy_clamp: max_anisotropy,
                border_color: None,
            }))
        })?;
        Ok(Self(Arc::new(Sampler {
            raw,
            owner: device.0.id,
            compares: descriptor.compare.is_some(),
            filters: linear.contains(&true),
            ticket: Ticket::new(&device.0.tracker),
            label: label.clone(),
        })))
    }

    /// Its name in errors and GPU debuggers.
    pub fn label(&self) -> Option<&str> {
        self.0.label.get()
    }

    /// The wgpu sampler underneath.
    pub fn wgpu_sampler(&self) -> &wgpu::Sampler {
        &self.0.raw
    }
}

impl fmt::Display for SamplerState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the sampler{}", self.0.label)
    }
}

impl fmt::Debug for SamplerState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "SamplerState{}", self.0.label)
    }
}
