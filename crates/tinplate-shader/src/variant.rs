//! The key of a rewrite: how each argument and stream of one function reaches it.

use tinplate_vertex::{IndexType, StepFunction, VertexFormat};

/// Everything that shapes the generated code. Values that change from draw to draw are not here:
/// they arrive as [`Parameter`]s.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Variant {
    /// One for each of [`Interface::buffers`](crate::Interface::buffers).
    pub paths: Vec<Path>,
    /// The bindings that rewritten arguments and pulled streams go through.
    pub memories: Vec<Memory>,
    /// Bytes after the parameters in their block, which [`Memory::Parameters`] reaches.
    pub embedded_bytes: u32,
    /// The streams that the shader fetches for itself.
    pub streams: Vec<PulledStream>,
    /// The memory and type of a kernel's stage-in indices.
    pub indices: Option<(usize, IndexType)>,
    /// Set when one instanced draw stands for a run of draws.
    pub merge: Option<Merge>,
    /// How a kernel's built-ins relate to the dispatch that runs it.
    pub grid: Grid,
    /// The group size that the caller asked for. `None` takes the kernel's own.
    pub group_size: Option<[u32; 3]>,
    /// The smaller size that the groups at an edge of the grid really have.
    pub edge_size: Option<[u32; 3]>,
    /// Makes the conditions that barriers depend on provably uniform.
    pub prove_uniformity: bool,
}

/// How a buffer argument is reached.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Path {
    /// As written: it has its own binding, which starts where the argument does.
    Untouched,
    /// Through this one of [`Variant::memories`], from a [`Parameter::Base`].
    Through(usize),
}

/// A binding over a whole buffer, which several arguments and streams may share.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Memory {
    /// A storage buffer, seen as an array.
    Storage {
        /// What it is an array of.
        element: Element,
        /// Whether it is bound for writing.
        writable: bool,
    },
    /// The uniform block of parameters, seen as words.
    Parameters,
}

/// The element type of a [`Memory::Storage`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Element {
    /// The arguments' own [element](crate::BufferArgument::element): only the index shifts.
    Typed,
    /// Words, from which typed loads and stores are rebuilt.
    Word,
}

/// A vertex stream that the shader decodes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PulledStream {
    /// The number in this stream's [`Input::Stream`].
    pub number: usize,
    /// Which of [`Variant::memories`] holds it.
    pub memory: usize,
    /// The distance between elements.
    pub stride: StreamStride,
    /// What selects the element.
    pub step: StepFunction,
    /// How many steps share an element.
    pub rate: u32,
    /// Location, format and byte offset of each attribute.
    pub attributes: Vec<(u32, VertexFormat, u32)>,
}

/// What is known of a stream's stride when the shader is made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StreamStride {
    /// It is this many bytes.
    Fixed(u32),
    /// It is a [`Parameter::Stride`], and a multiple of 4.
    Words,
    /// It is a [`Parameter::Stride`].
    Bytes,
}

/// Where a merged draw finds what differs between the draws that it stands for. Instance `i` reads
/// record `i` of a storage buffer.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Merge {
    /// Words in a record, for both stages together.
    pub record_words: u32,
    /// The word at which this stage's fields start.
    pub first_word: u32,
    /// This stage's fields, in order.
    pub fields: Vec<Parameter>,
    /// The location that carries the record's number to the fragment stage, if that needs it.
    pub varying: Option<u32>,
}

/// How a kernel's grid is launched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Grid {
    /// The dispatch is the grid.
    #[default]
    Native,
    /// Each dispatch is a box of groups within the grid. A kernel that does not
    /// [synchronize](crate::Interface::synchronizes) also stops the threads outside the grid.
    Pieces,
    /// The dispatch has at least as many groups as the grid, in any shape. The parameters start
    /// with the three [`Parameter::GroupCount`]s and the three [`Parameter::Launch`]es.
    Folded,
}

/// Something that a function reads from the buffer table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// This one of [`Interface::buffers`](crate::Interface::buffers).
    Argument(usize),
    /// A vertex stream.
    Stream(usize),
    /// A kernel's stage-in indices.
    Indices,
}

/// A `u32` that the generated code needs from the host. Axes count from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Parameter {
    /// Where an input starts in its memory: in elements on the typed path, in
    /// [grains](crate::BufferArgument::grain) on the word path, in bytes for streams and indices.
    Base(Input),
    /// The index of an input's last whole element.
    Last(Input),
    /// A stream's stride in bytes.
    Stride(Input),
    /// The `instance_index` that the unmerged draw would have seen.
    Instance,
    /// The draw's first instance.
    BaseInstance,
    /// The first group of this piece of the grid.
    GroupOrigin(usize),
    /// Groups in the whole grid.
    GroupCount(usize),
    /// Threads in the whole grid.
    ThreadCount(usize),
    /// Room for the shape of a folded dispatch. The kernel does not read it.
    Launch(usize),
    /// The stage-in region's origin.
    RegionOrigin(usize),
    /// The stage-in region's size, less one.
    RegionLast(usize),
}

/// A resource of the generated module.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binding {
    /// An [untouched](Path::Untouched) buffer argument.
    Argument(usize),
    /// One of [`Variant::memories`].
    Memory(usize),
    /// The uniform block of parameters.
    Parameters,
    /// The records of a merged draw.
    Records,
    /// One of [`Interface::images`](crate::Interface::images).
    Image(usize),
}

impl Binding {
    /// Buffers go in group 0 and the rest in group 1, so that a change of texture and a change of
    /// buffer don't multiply each other's bind groups. Numbers rise in the order of the variants,
    /// and the fragment stage's follow the vertex stage's.
    pub fn place(self, stage: naga::ShaderStage) -> naga::ResourceBinding {
        let (group, number) = match self {
            Self::Argument(position) => (0, position as u32),
            Self::Memory(position) => (0, 32 + position as u32),
            Self::Parameters => (0, 100),
            Self::Records => (0, 101),
            Self::Image(position) => (1, position as u32),
        };
        let first = if stage == naga::ShaderStage::Fragment {
            200
        } else {
            0
        };
        naga::ResourceBinding {
            group,
            binding: first + number,
        }
    }
}
