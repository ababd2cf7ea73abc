use std::fmt;

use super::Targets;
use super::blit::BlitCommandEncoder;
use super::compute::ComputeCommandEncoder;
use super::submission::Submission;
use crate::error::{Call, Label, ensure};
use crate::lower::{Lowered, Lowering, Program, Section, Transfer, own_arena};
use crate::record::{DebugDepth, DebugOp, DispatchList, DispatchRecorder, DrawList, Recording};
use crate::{Device, Drawable, Error, RenderCommandEncoder, RenderPassDescriptor, Result, Texture};

/// Passes that run in order, once committed.
///
/// Encoder calls return nothing. The first mistake spoils the command buffer: [`commit`](Self::commit)
/// returns it, nothing runs, and the device is as usable as before.
#[doc(alias = "MTLCommandBuffer")]
#[must_use = "nothing runs until the command buffer is committed"]
pub struct CommandBuffer {
    pub(crate) recording: Recording,
    label: Label,
    passes: Vec<Pass>,
    depth: DebugDepth,
    drawables: Vec<Drawable>,
}

enum Pass {
    Compute(DispatchList),
    Render(Box<(Targets, DrawList)>),
    Transfer(Transfer),
    Debug(DebugOp),
}

impl Pass {
    fn check_textures(&self) -> Result<()> {
        match self {
            Self::Render(pass) => pass.0.textures().try_for_each(Texture::check_current),
            Self::Transfer(transfer) => transfer.textures().try_for_each(Texture::check_current),
            Self::Compute(_) | Self::Debug(_) => Ok(()),
        }
    }
}

impl CommandBuffer {
    pub(crate) fn new(device: &Device) -> Self {
        Self {
            recording: Recording::new(device),
            label: Label::default(),
            passes: Vec::new(),
            depth: DebugDepth::default(),
            drawables: Vec::new(),
        }
    }

    /// Sets its name in GPU debuggers.
    #[doc(alias = "label")]
    pub fn set_label(&mut self, label: &str) {
        self.label = Label::new(label);
    }

    /// Starts a compute pass, with empty tables.
    #[doc(alias = "computeCommandEncoder")]
    pub fn new_compute_command_encoder(&mut self) -> ComputeCommandEncoder<'_> {
        self.passes.push(Pass::Compute(DispatchList::default()));
        let Some(Pass::Compute(list)) = self.passes.last_mut() else {
            unreachable!("it was just pushed");
        };
        ComputeCommandEncoder(DispatchRecorder::new(&mut self.recording, list))
    }

    /// Starts a render pass, with empty tables and Metal's default state.
    #[doc(alias = "renderCommandEncoderWithDescriptor:")]
    #[track_caller]
    pub fn new_render_command_encoder(
        &mut self,
        descriptor: &RenderPassDescriptor,
    ) -> RenderCommandEncoder<'_> {
        let mut pass = Box::<(Targets, DrawList)>::default();
        let outcome = pass
            .0
            .resolve(&self.recording.device, descriptor, &mut pass.1);
        self.recording
            .note(Call::here("new_render_command_encoder"), outcome);
        self.passes.push(Pass::Render(pass));
        let Some(Pass::Render(pass)) = self.passes.last_mut() else {
            unreachable!("it was just pushed");
        };
        RenderCommandEncoder::new(&mut self.recording, &mut pass.1, &mut pass.0)
    }

    /// Starts a run of copies and fills.
    #[doc(alias = "blitCommandEncoder")]
    pub fn new_blit_command_encoder(&mut self) -> BlitCommandEncoder<'_> {
        BlitCommandEncoder(self)
    }

    /// Opens a named group of passes in GPU debuggers. One left open ends with the command buffer.
    #[doc(alias = "pushDebugGroup:")]
    #[track_caller]
    pub fn push_debug_group(&mut self, name: &str) {
        self.debug(
            Call::here("push_debug_group"),
            DebugOp::Push(name.to_owned()),
        );
    }

    /// Closes the latest debug group.
    #[doc(alias = "popDebugGroup")]
    #[track_caller]
    pub fn pop_debug_group(&mut self) {
        self.debug(Call::here("pop_debug_group"), DebugOp::Pop);
    }

    /// Shows the drawable once this command buffer has run.
    #[doc(alias = "presentDrawable:")]
    #[track_caller]
    pub fn present_drawable(&mut self, drawable: Drawable) {
        let outcome = self
            .recording
            .device
            .check_owner(drawable.texture().0.device.0.id, "the drawable");
        self.recording.note(Call::here("present_drawable"), outcome);
        self.drawables.push(drawable);
    }

    /// Sends the passes to the GPU, and returns without waiting for them.
    #[track_caller]
    pub fn commit(mut self) -> Result<Submission> {
        let (call, device) = (Call::here("commit"), self.recording.device.clone());
        let (label, drawables) = (
            std::mem::take(&mut self.label),
            std::mem::take(&mut self.drawables),
        );
        let submission = self.lower(call, |lowered, encode| {
            device.check_late_refusals()?;
            let pool = device.0.arena.lock();
            device.guard(|| {
                let arena = pool.borrow_mut().upload(&device, &lowered.chunks)?;
                let program = lowered.link(&arena);
                let descriptor = wgpu::CommandEncoderDescriptor { label: label.get() };
                let mut encoder = device.0.raw.create_command_encoder(&descriptor);
                encode(&program, &mut encoder);
                let fence = device.submit(Some(encoder.finish()))?;
                device.0.tracker.count(|stats| *stats += lowered.work);
                Ok(Submission(fence))
            })
        })?;
        call.run(|| drawables.into_iter().try_for_each(Drawable::show))?;
        Ok(submission)
    }

    /// Appends the passes to the caller's own encoder, in place of a commit. The encoder must be of
    /// the [same wgpu device](Device::wgpu_device), and is left untouched if this returns a mistake.
    ///
    /// The inline bytes get a buffer of their own, so it may be submitted at any later time. Host
    /// writes take effect before that submission.
    #[track_caller]
    pub fn encode_into(self, encoder: &mut wgpu::CommandEncoder) -> Result<()> {
        let (call, device) = (Call::here("encode_into"), self.recording.device.clone());
        let presents = !self.drawables.is_empty();
        self.lower(call, |lowered, encode| {
            ensure!(
                !presents,
                InvalidArgument,
                "the command buffer presents a drawable, but tinplate cannot know when the encoder \
                 is submitted; call Drawable::present after submitting it"
            );
            let arena = own_arena(&device, &lowered.chunks)?;
            device.guard(|| {
                encode(&lowered.link(&arena), encoder);
                device.0.tracker.count(|stats| *stats += lowered.work);
                Ok(())
            })
        })
    }

    /// Checks the passes and compiles every pipeline variant that they need, without running them.
    /// Record a typical frame and call this while loading, and no commit like it will compile.
    #[track_caller]
    pub fn precompile(self) -> Result<()> {
        self.lower(Call::here("precompile"), |_, _| Ok(()))
    }

    /// Lowers every pass, and gives `finish` the result and a way to encode it.
    fn lower<T>(
        mut self,
        call: Call,
        finish: impl FnOnce(&Lowered, &dyn Fn(&Program, &mut wgpu::CommandEncoder)) -> Result<T>,
    ) -> Result<T> {
        if let Some(error) = self.recording.error.take() {
            return Err(error);
        }
        self.passes
            .extend((0..self.depth.0).map(|_| Pass::Debug(DebugOp::Pop)));
        let mut lowering = Lowering::new(&mut self.recording);
        let sections = self.passes.iter().map(|pass| match pass {
            Pass::Compute(list) => lowering.compute_pass(list),
            Pass::Render(pass) => lowering.render_pass(&pass.1),
            Pass::Transfer(_) | Pass::Debug(_) => Ok(Vec::new()),
        });
        let sections: Vec<Vec<Section>> = sections.collect::<Result<_, Error>>()?;
        let encode = |program: &Program, encoder: &mut wgpu::CommandEncoder| {
            for (pass, sections) in self.passes.iter().zip(&sections) {
                match pass {
                    Pass::Compute(list) => program.compute_pass(encoder, &list.label, sections),
                    Pass::Render(pass) => {
                        program.render_pass(encoder, &pass.0, &pass.1.label, sections)
                    }
                    Pass::Transfer(transfer) => transfer.encode(encoder),
                    Pass::Debug(op) => Program::debug(encoder, op),
                }
            }
        };
        call.run(|| {
            let lowered = lowering.finish();
            // A drawable may have gone since the call that used its texture was checked.
            lowered.check_textures()?;
            self.passes.iter().try_for_each(Pass::check_textures)?;
            finish(&lowered, &encode)
        })
    }

    pub(crate) fn debug(&mut self, call: Call, op: DebugOp) {
        self.recording.note(call, self.depth.follow(&op));
        self.passes.push(Pass::Debug(op));
    }

    pub(crate) fn transfer(&mut self, transfer: Transfer) {
        self.passes.push(Pass::Transfer(transfer));
    }
}

impl fmt::Debug for CommandBuffer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "CommandBuffer{} with {} passes",
            self.label,
            self.passes.len()
        )
    }
}
