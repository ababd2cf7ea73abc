//! Gives each input of one stage the cheapest [`Route`] that is right and that the device has
//! bindings for.
//!
//! Storage arguments and pulled streams go first, as they have no way in but a storage binding.
//! Uniforms follow, and can always fall back on a copy, since they keep their values anyway.

use tinplate_shader::{
    self as shader, BufferArgument, Element, LayoutRules, Memory, Path, PulledStream, StreamStride,
};

use super::{Fit, Fits, Request, Route};
use crate::device::Capabilities;
use crate::error::{ensure, error};
use crate::pipeline::{InputSlot, Role, Signature};
use crate::{FunctionType, Result};

/// Room in the parameter block for the most parameters that a stage can have.
const PARAMETER_BYTES: u64 = 1024;

/// The dynamic offsets that a pipeline has left, for both stages together.
#[derive(Clone, Copy)]
pub(super) struct DynamicOffsets {
    uniform: u32,
    storage: u32,
}

impl DynamicOffsets {
    /// Sets one aside for each stage's parameter block.
    pub fn new(signature: &Signature, capabilities: &Capabilities) -> Self {
        let (limits, blocks) = (&capabilities.limits, signature.stages.len() as u32);
        Self {
            uniform: limits
                .max_dynamic_uniform_buffers_per_pipeline_layout
                .saturating_sub(blocks),
            storage: limits.max_dynamic_storage_buffers_per_pipeline_layout,
        }
    }
}

fn take(remaining: &mut u32) -> bool {
    let available = *remaining > 0;
    *remaining -= u32::from(available);
    available
}

pub(super) struct Context<'a> {
    pub signature: &'a Signature,
    pub request: &'a Request,
    pub capabilities: &'a Capabilities,
    pub stage: usize,
    pub fetched: &'a [bool],
    pub has_records: bool,
}

/// Whether inputs in one buffer give up their faster paths to share a binding.
#[derive(Clone, Copy, PartialEq)]
enum Sharing {
    WhereRequired,
    WhereverPossible,
}

/// What inputs must have in common to share a memory: the window, and the element type if any.
type MemoryKey = (u8, Option<naga::Handle<naga::Type>>);

struct Attempt<'a> {
    context: &'a Context<'a>,
    sharing: Sharing,
    offsets: DynamicOffsets,
    key: shader::Variant,
    /// `None` is the parameter block.
    memory_keys: Vec<Option<MemoryKey>>,
    storage_bindings: u32,
    /// Those left, after the parameter block's.
    uniform_bindings: u32,
    /// Whether the GPU has to copy a uniform only because bindings ran out.
    cramped: bool,
}

impl Context<'_> {
    pub fn route(&self, offsets: &mut DynamicOffsets) -> Result<(shader::Variant, Vec<Route>)> {
        let (attempt, routes) = match self.attempt(*offsets, Sharing::WhereRequired) {
            Ok(roomy) if !roomy.0.cramped => roomy,
            _ => self.attempt(*offsets, Sharing::WhereverPossible)?,
        };
        *offsets = attempt.offsets;
        Ok((attempt.key, routes))
    }

    fn attempt(
        &self,
        offsets: DynamicOffsets,
        sharing: Sharing,
    ) -> Result<(Attempt<'_>, Vec<Route>)> {
        let mut attempt = Attempt {
            context: self,
            sharing,
            offsets,
            key: shader::Variant::default(),
            memory_keys: Vec::new(),
            storage_bindings: self.has_records.into(),
            uniform_bindings: self
                .capabilities
                .limits
                .max_uniform_buffers_per_shader_stage
                .saturating_sub(1),
            cramped: false,
        };
        let mut routes = vec![Route::Exact; self.inputs().count()];
        for (route, (input, slot, fit)) in routes.iter_mut().zip(self.inputs()) {
            if self.fetched[input] {
                self.check_unwritten(slot, fit)?;
                *route = Route::Fetched { stride: fit.stride };
            } else if !slot.is_uniform() {
                *route = attempt.route_storage(slot, fit)?;
            }
        }
        let (count, limit) = (attempt.storage_bindings, self.storage_limit());
        ensure!(
            count <= limit,
            LimitExceeded,
            "{} needs {count} storage bindings, for its arguments and for the streams that it reads \
             itself, and the device's max_storage_buffers_per_shader_stage is {limit}; put some of \
             them in one buffer",
            self.signature.stages[self.stage].function
        );
        for (route, (_, slot, fit)) in routes.iter_mut().zip(self.inputs()) {
            if let Some(argument) = slot.argument().filter(|_| slot.is_uniform()) {
                *route = attempt.route_uniform(slot, argument, fit)?;
            }
        }
        attempt.describe(&routes);
        Ok((attempt, routes))
    }

    fn inputs(&self) -> impl Iterator<Item = (usize, &InputSlot, Fit)> {
        let inputs = self.signature.stages[self.stage].inputs.clone();
        inputs.map(|input| {
            (
                input,
                &self.signature.inputs[input],
                self.request.inputs[input],
            )
        })
    }

    fn interface(&self) -> &shader::Interface {
        self.signature.stages[self.stage].function.interface()
    }

    fn function_type(&self) -> FunctionType {
        self.signature.stages[self.stage].function.function_type()
    }

    fn storage_limit(&self) -> u32 {
        self.capabilities.storage_buffers(self.function_type())
    }

    /// An argument of any stage that writes to this input's buffer.
    fn writer(&self, fit: Fit) -> Option<&InputSlot> {
        let mut inputs = self.signature.inputs.iter().zip(&self.request.inputs);
        inputs
            .find(|(slot, other)| other.buffer == fit.buffer && slot.writes())
            .map(|(slot, _)| slot)
    }

    /// The vertex stage cannot join the read-write binding that makes aliasing work.
    fn check_unwritten(&self, slot: &InputSlot, fit: Fit) -> Result<()> {
        match self
            .writer(fit)
            .filter(|_| self.function_type() == FunctionType::Vertex)
        {
            Some(writer) => Err(error!(
                UsageConflict,
                "{slot} and {writer} are in one buffer, but WebGPU does not let a draw read a buffer \
                 in its vertex stage and write it in its fragment stage, even in separate ranges; \
                 put the written data in a buffer of its own"
            )),
            None => Ok(()),
        }
    }

    /// The inputs of this stage that need a storage binding on this input's buffer.
    fn neighbours(&self, fit: Fit) -> impl Iterator<Item = (&InputSlot, Fit)> {
        let inputs = self.inputs().filter(move |&(input, slot, other)| {
            other.buffer == fit.buffer && !slot.is_uniform() && !self.fetched[input]
        });
        inputs.map(|(_, slot, other)| (slot, other))
    }

    /// Whether the back end lays the argument's type out as WGSL does, under these of GLSL's rules.
    fn keeps_layout(&self, argument: &BufferArgument, rules: LayoutRules) -> bool {
        !argument.needs_words && (!self.capabilities.is_opengl() || argument.rules <= rules)
    }

    /// The element type, if the input can take the typed path.
    fn element(&self, slot: &InputSlot, fit: Fit) -> Option<naga::Handle<naga::Type>> {
        let argument = slot
            .argument()
            .filter(|argument| self.keeps_layout(argument, LayoutRules::Std430))?;
        argument
            .element
            .filter(|_| fit.fits.contains(Fits::ON_ELEMENT))
            .map(|(ty, _)| ty)
    }
}

impl Attempt<'_> {
    fn route_storage(&mut self, slot: &InputSlot, fit: Fit) -> Result<Route> {
        let context = self.context;
        context.check_unwritten(slot, fit)?;
        ensure!(
            fit.fits.contains(Fits::STORABLE),
            MissingUsage,
            "the buffer at {slot} lacks the STORAGE usage, which is needed because the shader has to \
             read this stream itself; add it where the wgpu buffer is made"
        );
        let written = context.writer(fit).is_some();
        let shares = (written || self.sharing == Sharing::WhereverPossible)
            && context.neighbours(fit).count() > 1;
        let mut element = context.element(slot, fit);
        if shares {
            let mut same_window = context
                .neighbours(fit)
                .filter(|(_, other)| other.window == fit.window);
            if same_window.any(|(slot, other)| context.element(slot, other) != element) {
                element = None;
            }
        } else if slot
            .argument()
            .is_some_and(|argument| context.keeps_layout(argument, LayoutRules::Std430))
            && let Some(route) = untouched(slot, fit, &mut self.offsets.storage)
        {
            self.storage_bindings += 1;
            return Ok(route);
        }
        ensure!(
            fit.fits.contains(Fits::WINDOWED),
            SpanTooLong,
            "{slot}, together with any argument that it overlaps and its distance from a multiple of \
             256, spans more than the device's max_storage_buffer_binding_size of {}; bind a part of \
             it, with Buffer::slice",
            context.capabilities.limits.max_storage_buffer_binding_size
        );
        Ok(self.shared(slot, (fit.window, element), written))
    }

    fn route_uniform(
        &mut self,
        slot: &InputSlot,
        argument: &BufferArgument,
        fit: Fit,
    ) -> Result<Route> {
        let context = self.context;
        let in_place = context.writer(fit).is_none();
        let bindable = self.uniform_bindings > 0
            && context.keeps_layout(argument, LayoutRules::Std140)
            && halves_fit_a_uniform(slot, argument);
        if in_place
            && bindable
            && let Some(route) = untouched(slot, fit, &mut self.offsets.uniform)
        {
            self.uniform_bindings -= 1;
            return Ok(route);
        }

        let (steady, inline) = (
            fit.fits.contains(Fits::STEADY),
            fit.fits.contains(Fits::INLINE),
        );
        let prefers_copy = (steady && inline)
            || (context.capabilities.hides_storage_from_helpers
                && context.interface().differentiates_buffers
                && fit.fits.contains(Fits::COPYABLE));
        if in_place && fit.fits.contains(Fits::STORABLE | Fits::WINDOWED) && !prefers_copy {
            let (best, words) = ((fit.window, context.element(slot, fit)), (fit.window, None));
            let existing = [best, words]
                .into_iter()
                .find(|&key| self.memory_keys.contains(&Some(key)));
            let has_room = self.storage_bindings < context.storage_limit();
            let key = match self.sharing {
                Sharing::WhereRequired if has_room => Some(best),
                _ => existing.or(has_room.then_some(words)),
            };
            if let Some(key) = key {
                return Ok(self.shared(slot, key, false));
            }
            self.cramped = true;
        }

        ensure!(
            steady,
            LimitExceeded,
            "no binding is left for a merged draw"
        );
        ensure!(
            fit.fits.contains(Fits::COPYABLE),
            MissingUsage,
            "the buffer at {slot} cannot be bound as a plain uniform here, so it needs {}; add that \
             usage where the wgpu buffer is made",
            if in_place {
                "STORAGE, or an offset on the device's alignment"
            } else {
                "COPY_SRC"
            }
        );
        if bindable && fit.fits.contains(Fits::ON_WORD) && take(&mut self.offsets.uniform) {
            self.uniform_bindings -= 1;
            return Ok(Route::Dynamic { copied: true });
        }
        // Two spare bytes, as the GPU copies whole words and an `f16` may start in the middle of one.
        let offset = self.key.embedded_bytes;
        let end = u64::from(offset) + (slot.min_length + 2).next_multiple_of(4);
        let limit = context
            .capabilities
            .limits
            .max_uniform_buffer_binding_size
            .min(1 << 16);
        ensure!(
            end + PARAMETER_BYTES <= limit,
            LimitExceeded,
            "{slot} has no binding left, and copying it makes {end} bytes of uniforms, where the \
             limit is {}; bind it at a multiple of 256, or use fewer buffers",
            limit.saturating_sub(PARAMETER_BYTES)
        );
        self.key.embedded_bytes = end as u32;
        self.memory(None, Memory::Parameters);
        Ok(Route::Embedded {
            offset,
            unit: argument.grain,
        })
    }

    fn memory(&mut self, key: Option<MemoryKey>, memory: Memory) -> usize {
        self.memory_keys
            .iter()
            .position(|&other| other == key)
            .unwrap_or_else(|| {
                self.storage_bindings += u32::from(key.is_some());
                self.memory_keys.push(key);
                self.key.memories.push(memory);
                self.memory_keys.len() - 1
            })
    }

    fn shared(&mut self, slot: &InputSlot, key: MemoryKey, writable: bool) -> Route {
        let typed = key
            .1
            .and(slot.argument().and_then(|argument| argument.element));
        let (element, unit) = match typed {
            Some((_, stride)) => (Element::Typed, stride),
            None => (
                Element::Word,
                slot.argument().map_or(1, |argument| argument.grain),
            ),
        };
        let memory = self.memory(Some(key), Memory::Storage { element, writable });
        Route::Shared { memory, unit }
    }

    /// Restates the routes in the shader's terms.
    fn describe(&mut self, routes: &[Route]) {
        let context = self.context;
        for ((_, slot, fit), &route) in context.inputs().zip(routes) {
            let memory = match route {
                Route::Shared { memory, .. } => Some(memory),
                Route::Embedded { .. } => Some(self.memory(None, Memory::Parameters)),
                _ => None,
            };
            match (&slot.role, slot.input, memory) {
                (Role::Argument(_), ..) => {
                    self.key
                        .paths
                        .push(memory.map_or(Path::Untouched, Path::Through));
                    // Only a browser holds a kernel to the uniformity rules.
                    self.key.prove_uniformity |= context.capabilities.backend
                        == wgpu::Backend::BrowserWebGpu
                        && context.interface().synchronizes
                        && !slot.writes()
                        && memory.is_some_and(|memory| {
                            matches!(
                                self.key.memories[memory],
                                Memory::Storage { writable: true, .. }
                            )
                        });
                }
                (Role::Stream(stream), shader::Input::Stream(number), Some(memory)) => {
                    let attributes = stream.attributes.iter();
                    self.key.streams.push(PulledStream {
                        number,
                        memory,
                        stride: match stream.layout.stride() {
                            Some(stride) => StreamStride::Fixed(stride),
                            None if fit.fits.contains(Fits::ON_WORD) => StreamStride::Words,
                            None => StreamStride::Bytes,
                        },
                        step: stream.layout.step_function(),
                        rate: stream.layout.step_rate(),
                        attributes: attributes
                            .map(|a| (a.location(), a.format(), a.offset()))
                            .collect(),
                    });
                }
                (&Role::Indices(index_type), _, Some(memory)) => {
                    self.key.indices = Some((memory, index_type))
                }
                _ => {}
            }
        }
    }
}

/// Mesa rounds a uniform binding down to whole words, and would read a last `f16` as zero. And naga
/// gives a matrix of `f16` a stride that Vulkan does not allow in one.
fn halves_fit_a_uniform(slot: &InputSlot, argument: &BufferArgument) -> bool {
    argument.grain == 4
        || (slot.min_length.is_multiple_of(4) && argument.rules == LayoutRules::Std140)
}

/// A route that leaves the argument as written, if there is one. It may take a dynamic offset.
fn untouched(slot: &InputSlot, fit: Fit, offsets: &mut u32) -> Option<Route> {
    let has = |fits| fit.fits.contains(fits | Fits::STEADY);
    if slot.open_ended {
        // A dynamic offset would keep the length fixed, and makes `arrayLength` wrong on DX12.
        return has(Fits::ALIGNED).then_some(Route::Exact);
    }
    // Storage is bound in whole words, which would let an index reach two bytes too far.
    let whole = slot.min_length.is_multiple_of(4);
    if whole && (has(Fits::ALIGNED) || has(Fits::INLINE)) && take(offsets) {
        return Some(Route::Dynamic { copied: false });
    }
    (whole && has(Fits::ALIGNED | Fits::AT_START)).then_some(Route::Exact)
}
