use smallvec::SmallVec;
use tinplate_shader::Grid;

use super::Plan;
use crate::Result;
use crate::device::Capabilities;
use crate::pipeline::Signature;

bitflags::bitflags! {
    /// What is true of an input's binding in every command that a request is for.
    #[derive(Clone, Copy, Debug, PartialEq, Eq)]
    pub(crate) struct Fits: u16 {
        /// It can have a binding of its own: its offset meets the device's alignment, and making
        /// that binding will not mean a bind group for each command.
        const ALIGNED = 1;
        /// Its offset is 0, so even a binding without a dynamic offset serves every command.
        const AT_START = 1 << 1;
        /// It starts a whole number of its own elements into its window.
        const ON_ELEMENT = 1 << 2;
        /// Its offset is a multiple of 4, and so is a stream's stride.
        const ON_WORD = 1 << 3;
        /// It is the same for all the draws of a merged run.
        const STEADY = 1 << 4;
        /// Fixed-function fetch would read it correctly.
        const FETCHABLE = 1 << 5;
        /// Its buffer has the storage usage.
        const STORABLE = 1 << 6;
        /// Its buffer can be copied from.
        const COPYABLE = 1 << 7;
        /// It is inline bytes, which the host can copy anywhere.
        const INLINE = 1 << 8;
        /// It has a window: the device can bind it, with whatever must share its binding.
        const WINDOWED = 1 << 9;

        /// A variant that does without these also serves commands that have them.
        const OPTIONAL = Self::ALIGNED.bits()
            | Self::AT_START.bits()
            | Self::ON_ELEMENT.bits()
            | Self::ON_WORD.bits()
            | Self::STEADY.bits();
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fit {
    pub fits: Fits,
    /// The first input that is in the same buffer.
    pub buffer: u8,
    /// The first input that is in the same window of that buffer.
    pub window: u8,
    /// The stride of a stream that is [`Fits::FETCHABLE`].
    pub stride: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Launch {
    Draw,
    MergedDraw {
        free_varying: Option<u32>,
    },
    Dispatch {
        grid: Grid,
        group_size: Option<[u32; 3]>,
        edge_size: Option<[u32; 3]>,
    },
    /// An indirect dispatch whose counts cannot be copied, so that only a native grid will do.
    OpaqueDispatch {
        group_size: [u32; 3],
    },
}

impl Launch {
    pub fn is_merged(self) -> bool {
        matches!(self, Self::MergedDraw { .. })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Request {
    /// One for each of [`Signature::inputs`].
    pub inputs: SmallVec<[Fit; 8]>,
    /// The sampled textures that cannot be filtered, as positions in [`Signature::images`].
    pub unfilterable: SmallVec<[usize; 2]>,
    pub launch: Launch,
}

impl Request {
    /// Every input at the start of a buffer of its own, and every stream packed. If the device has
    /// too few bindings for that, the streams share a buffer; if it still has, this is the error.
    pub fn likeliest(
        signature: &Signature,
        launch: Launch,
        capabilities: &Capabilities,
    ) -> Result<Self> {
        let fit = |(position, slot): (usize, &crate::pipeline::InputSlot)| {
            let (mut fits, mut stride) = (Fits::all() - Fits::INLINE, 0);
            if let Some(stream) = slot.stream() {
                stride = stream.stride(stream.extent.checked_next_multiple_of(4));
                fits.set(Fits::FETCHABLE, stream.fetchable_at(stride, capabilities));
            }
            Fit {
                fits,
                buffer: position as u8,
                window: position as u8,
                stride,
            }
        };
        let mut request = Self {
            inputs: signature.inputs.iter().enumerate().map(fit).collect(),
            unfilterable: SmallVec::new(),
            launch,
        };
        if Plan::new(signature, &request, capabilities).is_err() {
            let mut first = None;
            for (fit, slot) in request.inputs.iter_mut().zip(&signature.inputs) {
                if slot.argument().is_none() {
                    fit.buffer = *first.get_or_insert(fit.buffer);
                    fit.window = fit.buffer;
                }
            }
            Plan::new(signature, &request, capabilities)?;
        }
        Ok(request)
    }

    /// A request that includes this one, and that few others differ from: each advantage is kept
    /// only if every input has it, dynamic streams are pulled, every argument of a merged draw may
    /// move, and the grid may be any.
    pub fn general(&self, signature: &Signature) -> Self {
        let mut common = Fits::all() - Fits::AT_START;
        for (fit, slot) in self.inputs.iter().zip(&signature.inputs) {
            common &= match slot.argument() {
                _ if fit.fits.contains(Fits::INLINE) && !slot.open_ended => Fits::all(),
                Some(_) => fit.fits | !(Fits::ALIGNED | Fits::ON_ELEMENT),
                None => fit.fits | !Fits::ON_WORD,
            };
        }
        let mut general = self.clone();
        for (fit, slot) in general.inputs.iter_mut().zip(&signature.inputs) {
            match slot.stream() {
                Some(stream) if stream.layout.stride().is_none() => {
                    fit.fits &= common - Fits::FETCHABLE
                }
                _ => fit.fits &= common | Fits::ON_WORD,
            }
            if self.launch.is_merged() && slot.argument().is_some() {
                fit.fits -= Fits::STEADY;
            }
        }
        if let Launch::Dispatch {
            grid: grid @ Grid::Native,
            ..
        } = &mut general.launch
        {
            *grid = Grid::Pieces;
        }
        general
    }
}
