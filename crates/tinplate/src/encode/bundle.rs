use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use wgpu::TextureFormat;

use super::render::Sealed;
use crate::device::{Id, Work};
use crate::error::{Call, Label};
use crate::lower::{Lowering, Replay, Transfer, Usage, own_arena};
use crate::pipeline::TargetLayout;
use crate::record::{DrawList, DrawRecorder, DrawState, Recording};
use crate::resource::Allocation;
use crate::{Device, RenderEncoder, Result, Texture};

/// The attachments that a bundle's passes will have.
#[doc(alias = "MTLIndirectCommandBufferDescriptor")]
#[derive(Clone, Debug)]
#[must_use]
pub struct RenderBundleDescriptor {
    label: Label,
    colors: BTreeMap<u32, TextureFormat>,
    depth_stencil: Option<TextureFormat>,
    samples: u32,
}

impl Default for RenderBundleDescriptor {
    fn default() -> Self {
        Self {
            label: Label::default(),
            colors: BTreeMap::new(),
            depth_stencil: None,
            samples: 1,
        }
    }
}

impl RenderBundleDescriptor {
    /// No attachments, and one sample.
    pub fn new() -> Self {
        Self::default()
    }

    /// The bundle's name in errors and GPU debuggers.
    pub fn label(mut self, label: &str) -> Self {
        self.label = Label::new(label);
        self
    }

    /// The format of a colour attachment.
    pub fn color_format(mut self, index: u32, format: TextureFormat) -> Self {
        self.colors.insert(index, format);
        self
    }

    /// The format of the depth or stencil attachment.
    pub fn depth_stencil_format(mut self, format: TextureFormat) -> Self {
        self.depth_stencil = Some(format);
        self
    }

    /// The attachments' samples in a pixel.
    pub fn sample_count(mut self, samples: u32) -> Self {
        self.samples = samples;
        self
    }
}

/// Records a [`RenderBundle`], through the calls of [`RenderEncoder`]. It starts with empty tables
/// and the default state, and takes neither from a pass.
#[must_use = "a bundle exists only once it is finished"]
pub struct RenderBundleEncoder {
    recording: Recording,
    list: DrawList,
    state: DrawState,
}

/// Draws that are checked and lowered once, for any number of passes on any thread.
///
/// It owns its inline bytes, keeps its resources alive, and sees later writes to them.
#[doc(alias = "MTLIndirectCommandBuffer", alias = "GPURenderBundle")]
#[derive(Clone)]
pub struct RenderBundle(pub(crate) Arc<Bundle>);

pub(crate) struct Bundle {
    pub owner: Id,
    pub layout: TargetLayout,
    /// More than one only if its draws cannot share a wgpu pass.
    pub parts: Vec<Part>,
    pub textures: Vec<Texture>,
    pub writes: bool,
    pub work: Work,
    label: Label,
    /// Importing one of these again must find the identity that the parts know it by.
    _buffers: Vec<Arc<Allocation>>,
}

pub(crate) struct Part {
    pub raw: Replay,
    pub transfers: Vec<Transfer>,
    pub usage: Usage,
}

impl Device {
    /// Starts a bundle. A mistake in the descriptor is returned by [`finish`](RenderBundleEncoder::finish).
    #[doc(
        alias = "createRenderBundleEncoder",
        alias = "newIndirectCommandBufferWithDescriptor:maxCommandCount:options:"
    )]
    #[track_caller]
    pub fn new_render_bundle_encoder(
        &self,
        descriptor: &RenderBundleDescriptor,
    ) -> RenderBundleEncoder {
        let (mut recording, mut list) = (Recording::new(self), DrawList::default());
        list.label = descriptor.label.clone();
        let layout = TargetLayout::new(
            self,
            &descriptor.colors,
            descriptor.depth_stencil,
            descriptor.samples,
        );
        recording.note(
            Call::here("new_render_bundle_encoder"),
            layout.map(|layout| list.layout = layout),
        );
        RenderBundleEncoder {
            recording,
            list,
            state: DrawState::default(),
        }
    }
}

impl Sealed for RenderBundleEncoder {
    #[inline]
    fn recorder(&mut self) -> DrawRecorder<'_> {
        DrawRecorder {
            recording: &mut self.recording,
            list: &mut self.list,
            state: &mut self.state,
        }
    }
}

impl RenderEncoder for RenderBundleEncoder {}

impl RenderBundleEncoder {
    /// Makes the bundle, compiling the variants that it needs, or returns the first mistake.
    #[track_caller]
    pub fn finish(mut self) -> Result<RenderBundle> {
        if let Some(error) = self.recording.error.take() {
            return Err(error);
        }
        let (device, list) = (self.recording.device.clone(), self.list);
        let buffers = self.recording.buffers.all().to_vec();
        let mut lowering = Lowering::new(&mut self.recording);
        let sections = lowering.bundle(&list)?;
        let lowered = lowering.finish();
        let parts = Call::here("finish").run(|| {
            let arena = own_arena(&device, &lowered.chunks)?;
            device.guard(|| {
                let program = lowered.link(&arena);
                let parts = sections.into_iter().map(|section| {
                    let (raw, transfers) = (
                        program.bundle(&list, &section),
                        program.transfers(&section).collect(),
                    );
                    Part {
                        raw,
                        transfers,
                        usage: section.usage,
                    }
                });
                Ok(parts.collect())
            })
        })?;

        let mut work = lowered.work;
        let once = Work {
            uploads: std::mem::take(&mut work.uploads),
            bytes_uploaded: std::mem::take(&mut work.bytes_uploaded),
            redundant_bindings: std::mem::take(&mut work.redundant_bindings),
            ..Work::default()
        };
        device.0.tracker.count(|stats| *stats += once);
        Ok(RenderBundle(Arc::new(Bundle {
            owner: device.0.id,
            parts,
            textures: lowered.bound_textures(),
            work,
            writes: list.writes,
            layout: list.layout,
            label: list.label,
            _buffers: buffers,
        })))
    }
}

impl RenderBundle {
    /// Its name in errors and GPU debuggers.
    pub fn label(&self) -> Option<&str> {
        self.0.label.get()
    }
}

impl fmt::Display for RenderBundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the bundle{}", self.0.label)
    }
}

impl fmt::Debug for RenderBundle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "RenderBundle{} with {} draws",
            self.0.label, self.0.work.draws_recorded
        )
    }
}

impl fmt::Debug for RenderBundleEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RenderBundleEncoder{}", self.list.label)
    }
}
