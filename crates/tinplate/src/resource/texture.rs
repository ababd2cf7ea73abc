use std::fmt;
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU8, Ordering};
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rustc_hash::FxHashMap;
use wgpu::{
    TextureAspect, TextureDimension, TextureFormat, TextureFormatFeatureFlags, TextureSampleType,
    TextureUsages, TextureViewDimension,
};

use crate::device::Ticket;
use crate::error::{Label, ensure};
use crate::{Device, Region, Result, Size};

/// An image in GPU memory, or a [view](Self::new_texture_view) of some levels and slices of one.
#[doc(alias = "MTLTexture")]
#[derive(Clone)]
pub struct Texture(pub(crate) Arc<View>);

pub(crate) struct View {
    pub device: Device,
    pub shape: Shape,
    pub usage: TextureUsages,
    pub flags: TextureFormatFeatureFlags,
    /// What a shader reads from it.
    pub sample_type: Option<TextureSampleType>,
    pub sample_count: u32,
    /// Whether the device can bind this part of the texture as this type.
    pub bindable: bool,
    pub ticket: Ticket,
    sampled: OnceLock<wgpu::TextureView>,
    storage: OnceLock<wgpu::TextureView>,
    /// By level and slice.
    attachments: Mutex<FxHashMap<(u32, u32), wgpu::TextureView>>,
}

/// What a view sees, and how.
#[derive(Clone)]
pub(crate) struct Shape {
    pub label: Label,
    pub part: Subresources,
    pub texture_type: TextureViewDimension,
    pub format: TextureFormat,
    pub aspect: TextureAspect,
    /// Unknown for an imported texture.
    pub view_formats: Option<Vec<TextureFormat>>,
    pub root: Arc<Root>,
}

/// What a texture and all its views have in common.
#[derive(Default)]
pub(crate) struct Root {
    /// The ways in which it has been bound, on OpenGL.
    pub bindings: AtomicU8,
    /// Set once the drawable that it belongs to has been presented or dropped.
    pub is_expired: AtomicBool,
}

/// Some levels and slices of a wgpu texture. A volume is one slice.
#[derive(Clone)]
pub(crate) struct Subresources {
    pub raw: wgpu::Texture,
    pub levels: Range<u32>,
    pub slices: Range<u32>,
}

impl Subresources {
    pub fn overlaps(&self, other: &Self) -> bool {
        let meet = |a: &Range<u32>, b: &Range<u32>| a.start < b.end && b.start < a.end;
        self.raw == other.raw
            && meet(&self.levels, &other.levels)
            && meet(&self.slices, &other.slices)
    }

    /// One level and slice, counted from this part's first.
    pub fn single(&self, level: u32, slice: u32) -> Self {
        let (level, slice) = (self.levels.start + level, self.slices.start + slice);
        Self {
            raw: self.raw.clone(),
            levels: level..level + 1,
            slices: slice..slice + 1,
        }
    }

    pub fn first_level(&self) -> Self {
        Self {
            levels: self.levels.start..self.levels.start + 1,
            ..self.clone()
        }
    }
}

fn slices_of(raw: &wgpu::Texture) -> Range<u32> {
    match raw.dimension() {
        TextureDimension::D2 => 0..raw.depth_or_array_layers(),
        _ => 0..1,
    }
}

impl Texture {
    pub(crate) fn whole(
        device: &Device,
        raw: wgpu::Texture,
        label: Label,
        texture_type: TextureViewDimension,
        view_formats: Option<Vec<TextureFormat>>,
    ) -> Result<Self> {
        ensure!(
            !device.capabilities().is_opengl()
                || raw.sample_count() == 1
                || super::opengl::MULTISAMPLED.contains(raw.usage()),
            Unsupported,
            "the texture{label} is multisampled, and on OpenGL stays empty with any usage but \
             RENDER_ATTACHMENT; give it only that"
        );
        let shape = Shape {
            label,
            texture_type,
            format: raw.format(),
            aspect: TextureAspect::All,
            view_formats,
            root: Arc::default(),
            part: Subresources {
                levels: 0..raw.mip_level_count(),
                slices: slices_of(&raw),
                raw,
            },
        };
        Self::new(device, shape)
    }

    pub(super) fn new(device: &Device, shape: Shape) -> Result<Self> {
        let (raw, capabilities) = (&shape.part.raw, device.capabilities());
        let features = device.format_features(shape.format)?;
        let mut usage = raw.usage();
        if shape.format != raw.format() {
            usage &= features.allowed_usages;
        }
        let any_view = wgpu::DownlevelFlags::ARBITRARY_BINDING_VIEW_DIMENSIONS;
        let native_type = raw.texture_binding_view_dimension();
        let is_native = native_type.is_none_or(|native| native == shape.texture_type);
        let aspect = Some(shape.read_aspect());
        let sample_type = match shape
            .format
            .sample_type(aspect, Some(capabilities.features))
        {
            Some(TextureSampleType::Float { .. }) => Some(TextureSampleType::Float {
                filterable: features
                    .flags
                    .contains(TextureFormatFeatureFlags::FILTERABLE),
            }),
            other => other,
        };
        device.0.tracker.count(|stats| stats.textures_live += 1);
        Ok(Self(Arc::new(View {
            device: device.clone(),
            usage,
            flags: features.flags,
            sample_type,
            sample_count: raw.sample_count(),
            bindable: capabilities.downlevel.contains(any_view)
                || (is_native && shape.part.slices == slices_of(raw)),
            ticket: Ticket::new(&device.0.tracker),
            sampled: OnceLock::new(),
            storage: OnceLock::new(),
            attachments: Mutex::default(),
            shape,
        })))
    }

    /// Its name in errors and GPU debuggers.
    pub fn label(&self) -> Option<&str> {
        self.0.shape.label.get()
    }

    /// Whether it is 2D, an array, a cube and so on.
    #[doc(alias = "textureType")]
    pub fn texture_type(&self) -> TextureViewDimension {
        self.0.shape.texture_type
    }

    /// Its format.
    #[doc(alias = "pixelFormat")]
    pub fn format(&self) -> TextureFormat {
        self.0.shape.format
    }

    /// The width of level 0.
    pub fn width(&self) -> u32 {
        self.level_size(0).width
    }

    /// The height of level 0.
    pub fn height(&self) -> u32 {
        self.level_size(0).height
    }

    /// The size of level 0. The depth of an array or cube is its number of slices.
    #[doc(alias = "depth", alias = "arrayLength")]
    pub fn size(&self) -> Size {
        self.level_size(0)
    }

    /// How many mip levels it has.
    #[doc(alias = "mipmapLevelCount")]
    pub fn mipmap_level_count(&self) -> u32 {
        self.0.shape.part.levels.len() as u32
    }

    /// Samples in a pixel.
    #[doc(alias = "sampleCount")]
    pub fn sample_count(&self) -> u32 {
        self.0.sample_count
    }

    /// What it can be used for.
    pub fn usage(&self) -> TextureUsages {
        self.0.usage
    }

    /// The whole of one mip level, with every slice.
    pub fn region(&self, level: u32) -> Region {
        Region::new_3d([0; 3], self.level_size(level)).level(level)
    }

    /// The wgpu texture underneath: all of it, even for a view.
    pub fn wgpu_texture(&self) -> &wgpu::Texture {
        &self.0.shape.part.raw
    }

    pub(crate) fn level_size(&self, level: u32) -> Size {
        let Subresources {
            raw,
            levels,
            slices,
        } = &self.0.shape.part;
        let halve = |axis: u32| {
            axis.checked_shr(levels.start.saturating_add(level))
                .unwrap_or(0)
                .max(1)
        };
        let depth = match raw.dimension() {
            TextureDimension::D3 => halve(raw.depth_or_array_layers()),
            _ => slices.len() as u32,
        };
        Size::new(halve(raw.width()), halve(raw.height()), depth)
    }

    #[inline]
    pub(crate) fn is_filterable(&self) -> bool {
        self.0.sample_type == Some(TextureSampleType::Float { filterable: true })
    }

    /// Refuses the texture of a drawable that is gone.
    #[inline]
    pub(crate) fn check_current(&self) -> Result<()> {
        ensure!(
            !self.0.shape.root.is_expired.load(Ordering::Relaxed),
            InvalidArgument,
            "{self} belongs to a drawable that has been presented or dropped; commit the work that \
             uses it before that, and take the next frame's texture from next_drawable"
        );
        Ok(())
    }

    /// Refuses a use that the texture was not made for.
    #[inline]
    pub(crate) fn require(&self, usage: TextureUsages, purpose: impl fmt::Display) -> Result<()> {
        self.check_current()?;
        ensure!(
            self.0.usage.contains(usage),
            MissingUsage,
            "{self} lacks the {} usage, which is needed for {purpose}; add it where the texture is \
             made, in a format that allows it (this one is {:?})",
            crate::names(usage - self.0.usage),
            self.format()
        );
        Ok(())
    }

    pub(crate) fn sampled_view(&self) -> &wgpu::TextureView {
        let Shape {
            part, texture_type, ..
        } = &self.0.shape;
        let aspect = self.0.shape.read_aspect();
        let create = || self.wgpu_view(part, *texture_type, aspect, TextureUsages::TEXTURE_BINDING);
        self.0.sampled.get_or_init(create)
    }

    /// As in Metal, a storage binding is the texture's first level.
    pub(crate) fn storage_view(&self) -> &wgpu::TextureView {
        let Shape {
            part, texture_type, ..
        } = &self.0.shape;
        let usage = self.0.usage & (TextureUsages::STORAGE_BINDING | TextureUsages::STORAGE_ATOMIC);
        let create = || {
            self.wgpu_view(
                &part.first_level(),
                *texture_type,
                TextureAspect::All,
                usage,
            )
        };
        self.0.storage.get_or_init(create)
    }

    pub(crate) fn attachment_view(&self, level: u32, slice: u32) -> wgpu::TextureView {
        let create = || {
            let texture_type = match self.texture_type() {
                TextureViewDimension::D3 => TextureViewDimension::D3,
                _ => TextureViewDimension::D2,
            };
            let part = self.0.shape.part.single(level, slice);
            self.wgpu_view(
                &part,
                texture_type,
                TextureAspect::All,
                TextureUsages::RENDER_ATTACHMENT,
            )
        };
        self.0
            .attachments
            .lock()
            .entry((level, slice))
            .or_insert_with(create)
            .clone()
    }

    fn wgpu_view(
        &self,
        part: &Subresources,
        texture_type: TextureViewDimension,
        aspect: TextureAspect,
        usage: TextureUsages,
    ) -> wgpu::TextureView {
        part.raw.create_view(&wgpu::TextureViewDescriptor {
            label: self.label(),
            format: self.format().aspect_specific_format(aspect),
            dimension: Some(texture_type),
            usage: Some(usage | (self.0.usage & TextureUsages::TRANSIENT_ATTACHMENT)),
            aspect,
            base_mip_level: part.levels.start,
            mip_level_count: Some(part.levels.len() as u32),
            base_array_layer: part.slices.start,
            array_layer_count: Some(part.slices.len() as u32),
            ..Default::default()
        })
    }
}

impl Shape {
    /// Shaders and copies see one aspect of a depth-stencil texture: its depth, unless a view says.
    pub fn read_aspect(&self) -> TextureAspect {
        match self.aspect {
            TextureAspect::All if self.format.is_combined_depth_stencil_format() => {
                TextureAspect::DepthOnly
            }
            aspect => aspect,
        }
    }
}

impl Drop for View {
    fn drop(&mut self) {
        self.ticket.tracker.count(|stats| stats.textures_live -= 1);
    }
}

impl fmt::Display for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the texture{}", self.0.shape.label)
    }
}

impl fmt::Debug for Texture {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (label, size) = (&self.0.shape.label, self.size().axes());
        write!(
            f,
            "Texture{label} {:?} {:?} {size:?}",
            self.texture_type(),
            self.format()
        )
    }
}
