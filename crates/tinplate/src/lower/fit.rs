//! Sums up the spans of one or more commands as the facts that the planner needs.

use smallvec::SmallVec;
use wgpu::BufferUsages;

use crate::StepFunction;
use crate::device::Capabilities;
use crate::pipeline::{InputSlot, Role, Signature, Stream};
use crate::plan::{self, Fit, Fits, Window};
use crate::record::{DrawCall, Origin, Recording, Source, Span, State};

/// Commands that share a state.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    pub state: State,
    pub signature: &'a Signature,
    pub origins: &'a [Origin],
    /// One for each input, command after command.
    pub spans: &'a [Span],
    pub count: usize,
}

/// What the commands are.
#[derive(Clone, Copy)]
pub(super) enum Demand<'a> {
    Draw(&'a DrawCall),
    SmallDispatch,
    /// Enough work that a bind group and a variant of its own are worth making.
    LargeDispatch,
}

pub(super) struct Fitted {
    pub fits: SmallVec<[Fit; 8]>,
    pub windows: SmallVec<[Window; 8]>,
}

/// An input's spans over a run.
struct Summary {
    first: Span,
    /// Every offset, ORed together.
    offset_bits: u64,
    lowest: u64,
    highest: u64,
    end: u64,
    steady: bool,
}

impl Fitted {
    /// Whether the commands range over more of a buffer than one binding can hold.
    #[inline]
    pub fn is_too_wide(&self) -> bool {
        self.fits
            .iter()
            .any(|fit| !fit.fits.intersects(Fits::WINDOWED | Fits::STEADY))
    }
}

impl<'a> Run<'a> {
    #[inline]
    pub fn new(recording: &'a Recording, state: State, first_span: usize, count: usize) -> Self {
        let signature = &recording.pipelines[state.pipeline].signature;
        let inputs = signature.inputs.len();
        Self {
            state,
            signature,
            origins: &recording.origins[state.origins as usize..][..inputs],
            spans: &recording.spans[first_span..][..inputs * count],
            count,
        }
    }

    /// `count` of the commands, from number `first` on.
    #[inline]
    pub fn part(self, first: usize, count: usize) -> Self {
        let inputs = self.origins.len();
        Self {
            spans: &self.spans[first * inputs..][..count * inputs],
            count,
            ..self
        }
    }

    #[inline]
    pub fn singles(self) -> impl Iterator<Item = Self> {
        (0..self.count).map(move |number| self.part(number, 1))
    }

    /// One input's span in each command.
    #[inline]
    pub fn column(self, input: usize) -> impl Iterator<Item = Span> + use<'a> {
        self.spans
            .chunks_exact(self.origins.len())
            .map(move |spans| spans[input])
    }

    #[inline(always)]
    fn summarise(self, input: usize) -> Summary {
        let first = self.spans[input];
        let mut summary = Summary {
            first,
            offset_bits: first.offset,
            lowest: first.offset,
            highest: first.offset,
            end: first.end,
            steady: true,
        };
        if self.count > 1 {
            for span in self.column(input) {
                summary.offset_bits |= span.offset;
                summary.lowest = summary.lowest.min(span.offset);
                summary.highest = summary.highest.max(span.offset);
                summary.end = summary.end.max(span.end);
                summary.steady &= span == first;
            }
        }
        summary
    }

    #[inline(always)]
    pub fn fit(self, recording: &Recording, demand: Demand) -> Fitted {
        let capabilities = recording.device.capabilities();
        let mut fitted = Fitted {
            fits: SmallVec::new(),
            windows: SmallVec::new(),
        };
        for (input, (slot, origin)) in self.signature.inputs.iter().zip(self.origins).enumerate() {
            let summary = self.summarise(input);
            let mut fits = Fits::empty();
            let window = match origin.source {
                Source::Arena(_) => {
                    fits |= Fits::INLINE | Fits::STORABLE | Fits::COPYABLE;
                    Some(0..u64::MAX)
                }
                Source::Buffer(number) => {
                    let buffer = &recording.buffers[number];
                    fits.set(Fits::STORABLE, buffer.usage.contains(BufferUsages::STORAGE));
                    fits.set(
                        Fits::COPYABLE,
                        buffer.usage.contains(BufferUsages::COPY_SRC),
                    );
                    if buffer.size <= capabilities.limits.max_storage_buffer_binding_size {
                        Some(0..buffer.size)
                    } else {
                        self.window_of_large_buffer(input, buffer.size, capabilities)
                    }
                }
            };
            fits.set(Fits::WINDOWED, window.is_some());
            fits.set(Fits::STEADY, summary.steady);
            fits.set(Fits::ON_WORD, summary.offset_bits.is_multiple_of(4));
            let window = window.unwrap_or(0..0);
            let mut stride = 0;
            match (&slot.role, demand) {
                (Role::Argument(_), _) => {
                    fits |= self.fit_argument(input, &summary, &window, demand, capabilities)
                }
                (Role::Stream(stream), _) => {
                    fits.set(Fits::ON_WORD, origin.stride % 4 == 0);
                    if matches!(demand, Demand::Draw(draw) if self.is_fetchable(input, stream, draw, capabilities))
                    {
                        (fits, stride) = (fits | Fits::FETCHABLE, origin.stride);
                    }
                }
                (Role::Indices(_), _) => fits |= Fits::ON_WORD,
            }
            let same_buffer = |other: &usize| self.origins[*other].source == origin.source;
            let same_window =
                |other: &usize| same_buffer(other) && fitted.windows[*other] == window;
            fitted.fits.push(Fit {
                fits,
                buffer: (0..input).find(same_buffer).unwrap_or(input) as u8,
                window: (0..input).find(same_window).unwrap_or(input) as u8,
                stride,
            });
            fitted.windows.push(window);
        }
        fitted
    }

    #[inline]
    fn fit_argument(
        self,
        input: usize,
        summary: &Summary,
        window: &Window,
        demand: Demand,
        capabilities: &Capabilities,
    ) -> Fits {
        let (slot, origin) = (&self.signature.inputs[input], self.origins[input]);
        let Some(argument) = slot.argument() else {
            return Fits::empty();
        };
        let limits = &capabilities.limits;
        let alignment = if slot.is_uniform() {
            limits.min_uniform_buffer_offset_alignment
        } else {
            limits.min_storage_buffer_offset_alignment
        };
        let inline = matches!(origin.source, Source::Arena(_));
        let at_start = summary.offset_bits == 0 && !inline;
        let on_alignment = summary.offset_bits & u64::from(alignment - 1) == 0;
        let aligned = if slot.open_ended {
            let size = exact_size(slot, origin, summary.first);
            let worth_a_group = at_start || matches!(demand, Demand::LargeDispatch);
            on_alignment
                && worth_a_group
                && !inline
                && summary.steady
                && size.is_multiple_of(4)
                && size >= argument.padded_size.into()
        } else {
            inline || (on_alignment && summary.highest <= u32::MAX.into())
        };
        let on_element = argument.element.is_some_and(|(_, stride)| {
            let stride = u64::from(stride);
            let on_stride = if stride.is_power_of_two() && window.start == 0 {
                summary.offset_bits & (stride - 1) == 0
            } else {
                self.column(input).all(|span| {
                    (span.offset.wrapping_sub(window.start) as u32).is_multiple_of(stride as u32)
                })
            };
            // A `vec3` at the very end of a buffer is not a whole element of it.
            on_stride && summary.highest + stride <= window.end
        });
        let mut fits = Fits::empty();
        fits.set(Fits::ALIGNED, aligned);
        fits.set(Fits::AT_START, at_start);
        fits.set(Fits::ON_ELEMENT, on_element);
        fits
    }

    #[inline]
    fn is_fetchable(
        self,
        input: usize,
        stream: &Stream,
        draw: &DrawCall,
        capabilities: &Capabilities,
    ) -> bool {
        let (stride, extent) = (
            u64::from(self.origins[input].stride),
            u64::from(stream.extent),
        );

        if !stream.fetchable_at(stride as u32, capabilities) {
            return false;
        }
        // An indexed draw may run past the end of a per-instance stream, which wgpu would refuse.
        let step = stream.layout.step_function();
        let last = draw
            .last_element(step, 1)
            .filter(|_| step == StepFunction::PerInstance);
        // wgpu's Metal back end appears to read zeros for a last vertex shorter than the stride.
        let short_reads_zero = capabilities.backend == wgpu::Backend::Metal && stride > 0;
        if last.is_none() && !short_reads_zero {
            return true;
        }
        self.column(input)
            .map(|span| span.end - span.offset)
            .all(|length| {
                last.is_none_or(|last| last * stride + extent <= length)
                    && !(short_reads_zero && length % stride >= extent)
            })
    }

    /// In a buffer that is written, the windows must be chosen together.
    #[cold]
    fn window_of_large_buffer(
        self,
        input: usize,
        size: u64,
        capabilities: &Capabilities,
    ) -> Option<Window> {
        let (slots, source) = (&self.signature.inputs, self.origins[input].source);
        let shares =
            |other: &usize| self.origins[*other].source == source && !slots[*other].is_uniform();
        let mut members: Vec<_> = (0..slots.len()).filter(shares).collect();
        if !members.contains(&input) || !members.iter().any(|&member| slots[member].writes()) {
            members = vec![input];
        }
        let summaries = members.iter().map(|&member| self.summarise(member));
        let ranges: Vec<_> = summaries
            .map(|summary| summary.lowest..summary.end)
            .collect();
        let windows = plan::windows(size, &ranges, capabilities).ok()?;
        members
            .iter()
            .zip(windows)
            .find(|&(&member, _)| member == input)
            .map(|(_, window)| window)
    }
}

/// The size of a binding that holds just an input's whole elements.
#[inline]
pub(super) fn exact_size(slot: &InputSlot, origin: Origin, span: Span) -> u64 {
    let length = span.end - span.offset;
    length
        - (length - slot.min_length)
            .checked_rem(origin.stride.into())
            .unwrap_or(0)
}
