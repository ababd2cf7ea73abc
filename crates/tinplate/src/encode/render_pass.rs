use std::fmt;

use super::Targets;
use super::render::Sealed;
use crate::error::{Call, Label, ensure};
use crate::record::{DrawList, DrawRecorder, DrawState, PassState, Recording, RenderOp};
use crate::{RenderBundle, RenderEncoder, Result, ScissorRect, Viewport};

/// Records one render pass. Most of its calls are those of [`RenderEncoder`], which is in the
/// [prelude](crate::prelude).
#[doc(alias = "MTLRenderCommandEncoder")]
pub struct RenderCommandEncoder<'a> {
    recording: &'a mut Recording,
    list: &'a mut DrawList,
    state: DrawState,
    targets: &'a mut Targets,
}

impl Sealed for RenderCommandEncoder<'_> {
    #[inline]
    fn recorder(&mut self) -> DrawRecorder<'_> {
        DrawRecorder {
            recording: self.recording,
            list: self.list,
            state: &mut self.state,
        }
    }
}

impl RenderEncoder for RenderCommandEncoder<'_> {}

impl<'a> RenderCommandEncoder<'a> {
    pub(super) fn new(
        recording: &'a mut Recording,
        list: &'a mut DrawList,
        targets: &'a mut Targets,
    ) -> Self {
        Self {
            recording,
            list,
            state: DrawState::default(),
            targets,
        }
    }

    fn set(&mut self, call: Call, state: Result<PassState>) {
        let outcome = state.map(|state| self.recorder().set_pass_state(state));
        self.recording.note(call, outcome);
    }

    /// Maps clip space to a part of the attachments: all of them, by default.
    #[doc(alias = "setViewport:")]
    #[track_caller]
    pub fn set_viewport(&mut self, viewport: Viewport) {
        self.set(
            Call::here("set_viewport"),
            viewport.check(self.recording.device.capabilities()),
        );
    }

    /// Discards fragments outside a rectangle, which must lie within the attachments.
    #[doc(alias = "setScissorRect:")]
    #[track_caller]
    pub fn set_scissor_rect(&mut self, rect: ScissorRect) {
        self.set(
            Call::here("set_scissor_rect"),
            rect.check(self.targets.size),
        );
    }

    /// Sets the value that stencil tests compare with and store: 0, by default.
    #[doc(alias = "setStencilReferenceValue:")]
    pub fn set_stencil_reference_value(&mut self, value: u32) {
        self.recorder()
            .set_pass_state(PassState::StencilReference(value & 0xff));
    }

    /// Sets the colour of the constant blend factors: all zero, by default.
    #[doc(alias = "setBlendColorRed:green:blue:alpha:")]
    #[track_caller]
    pub fn set_blend_color(&mut self, color: [f64; 4]) {
        let state = super::targets::color(color).map(PassState::BlendColor);
        self.set(Call::here("set_blend_color"), state);
    }

    /// Draws what a bundle recorded. The bundle has its own tables, pipeline, depth-stencil state,
    /// bias, culling and winding, and this pass's are the same afterwards. It uses the pass's
    /// viewport, scissor, stencil reference and blend colour.
    #[doc(alias = "executeCommandsInBuffer:withRange:", alias = "executeBundles")]
    #[track_caller]
    pub fn execute_bundle(&mut self, bundle: &RenderBundle) {
        let outcome = self.check_bundle(bundle);
        self.recording.note(Call::here("execute_bundle"), outcome);
        self.list.writes |= bundle.0.writes;
        self.targets.bundled.extend_from_slice(&bundle.0.textures);
        self.list.push(RenderOp::Bundle(bundle.clone()));
    }

    fn check_bundle(&self, bundle: &RenderBundle) -> Result<()> {
        self.recording.device.check_owner(bundle.0.owner, bundle)?;
        self.list.layout.check(bundle, &bundle.0.layout)?;
        for texture in &bundle.0.textures {
            texture.check_current()?;
            ensure!(
                !self
                    .list
                    .attachments
                    .iter()
                    .any(|attachment| attachment.overlaps(&texture.0.shape.part)),
                UsageConflict,
                "{texture} is bound in {bundle} and is also an attachment of the pass; render to another texture"
            );
        }
        Ok(())
    }

    /// Ends the pass. Dropping the encoder does the same.
    #[doc(alias = "endEncoding")]
    pub fn end_encoding(self) {}

    /// Sets the pass's name in GPU debuggers.
    #[doc(alias = "label")]
    pub fn set_label(&mut self, label: &str) {
        self.list.label = Label::new(label);
    }
}

impl fmt::Debug for RenderCommandEncoder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "RenderCommandEncoder{}", self.list.label)
    }
}
