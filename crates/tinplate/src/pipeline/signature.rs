//! What a pipeline reads from the argument tables, worked out once from reflection.

use std::fmt;
use std::ops::Range;

use tinplate_shader::{BufferArgument, Input};

use super::stage_checks;
use super::streams::{self, Stream};
use crate::device::Capabilities;
use crate::error::{Label, ensure, error};
use crate::{
    Argument, ArgumentAccess, ArgumentKind, Function, FunctionType, GpuFamily, IndexType, Result,
    VertexDescriptor,
};

/// One of a stage's three tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TableKind {
    Buffer,
    Texture,
    Sampler,
}

impl TableKind {
    pub const fn slots(self) -> usize {
        match self {
            Self::Buffer => 31,
            Self::Texture => 128,
            Self::Sampler => 16,
        }
    }

    pub fn word(self) -> &'static str {
        match self {
            Self::Buffer => "buffer",
            Self::Texture => "texture",
            Self::Sampler => "sampler",
        }
    }

    fn of(argument: &Argument) -> Self {
        match argument.kind() {
            ArgumentKind::UniformBuffer | ArgumentKind::StorageBuffer => Self::Buffer,
            ArgumentKind::Sampler => Self::Sampler,
            _ => Self::Texture,
        }
    }
}

pub(crate) struct Signature {
    pub label: Label,
    /// The kernel, or the vertex and then the fragment function.
    pub stages: Vec<Stage>,
    /// What is read from the buffer tables: by stage, then arguments, streams and indices.
    pub inputs: Vec<InputSlot>,
    pub images: Vec<ImageSlot>,
    /// Each texture and sampler that are used together, as positions in `images`.
    pub sampled: Vec<(usize, usize)>,
    pub writes_buffers: bool,
    pub writes_textures: bool,
}

pub(crate) struct Stage {
    pub function: Function,
    pub arguments: Vec<Argument>,
    pub inputs: Range<usize>,
    pub images: Range<usize>,
}

/// One use of a slot of a buffer table. A slot can have two, as an argument and as a stream.
pub(crate) struct InputSlot {
    /// The position of its stage, which is also that of its table.
    pub stage: usize,
    pub index: usize,
    pub min_length: u64,
    pub max_length: u64,
    /// The bits that must be clear in its offset.
    pub offset_mask: u64,
    /// Whether it reads on to the end of the binding, and not just `min_length` bytes.
    pub open_ended: bool,
    pub input: Input,
    pub role: Role,
    /// How errors refer to it.
    description: String,
}

pub(crate) enum Role {
    Argument(BufferArgument),
    Stream(Stream),
    Indices(IndexType),
}

pub(crate) struct ImageSlot {
    pub stage: usize,
    pub index: usize,
    pub argument: Argument,
    pub ty: naga::TypeInner,
    description: String,
}

/// One stage of a pipeline descriptor.
pub(super) struct StageDescriptor<'a> {
    pub function: &'a Function,
    /// New table indices, by variable name.
    pub indices: &'a [(String, u32)],
    pub vertices: Option<&'a VertexDescriptor>,
}

impl InputSlot {
    pub fn argument(&self) -> Option<&BufferArgument> {
        match &self.role {
            Role::Argument(argument) => Some(argument),
            _ => None,
        }
    }

    pub fn stream(&self) -> Option<&Stream> {
        match &self.role {
            Role::Stream(stream) => Some(stream),
            _ => None,
        }
    }

    pub fn is_uniform(&self) -> bool {
        self.argument()
            .is_some_and(|buffer| buffer.argument.kind() == ArgumentKind::UniformBuffer)
    }

    pub fn writes(&self) -> bool {
        self.argument()
            .is_some_and(|buffer| buffer.argument.access() != ArgumentAccess::Read)
    }
}

impl ImageSlot {
    pub fn writes(&self) -> bool {
        self.argument.access() != ArgumentAccess::Read
    }
}

impl Signature {
    pub(super) fn new(
        label: Label,
        stages: &[StageDescriptor],
        capabilities: &Capabilities,
        strict: Option<GpuFamily>,
    ) -> Result<Self> {
        let mut signature = Self {
            label,
            stages: Vec::new(),
            inputs: Vec::new(),
            images: Vec::new(),
            sampled: Vec::new(),
            writes_buffers: false,
            writes_textures: false,
        };
        for stage in stages {
            signature.add_stage(stage, capabilities, strict)?;
        }
        signature.writes_buffers = signature.inputs.iter().any(InputSlot::writes);
        signature.writes_textures = signature.images.iter().any(ImageSlot::writes);
        Ok(signature)
    }

    fn add_stage(
        &mut self,
        descriptor: &StageDescriptor,
        capabilities: &Capabilities,
        strict: Option<GpuFamily>,
    ) -> Result<()> {
        let (function, stage) = (descriptor.function, self.stages.len());
        let interface = function.interface();
        let arguments = assign_indices(descriptor)?;
        stage_checks::check(function, &arguments, capabilities)?;
        let (first_input, first_image) = (self.inputs.len(), self.images.len());
        let describe = |table: TableKind, index, user: String| {
            let stage = function.function_type().word();
            format!(
                "{stage} {} {index} ({user} of `{}`)",
                table.word(),
                function.name()
            )
        };
        let (buffers, images) = arguments.split_at(interface.buffers.len());

        for (position, (buffer, argument)) in interface.buffers.iter().zip(buffers).enumerate() {
            let open_ended = buffer.runtime_stride.is_some();
            let limit = capabilities.limits.max_storage_buffer_binding_size;
            self.inputs.push(InputSlot {
                stage,
                index: argument.index() as usize,
                min_length: argument.size(),
                max_length: if open_ended { limit } else { u64::MAX },
                offset_mask: u64::from(buffer.offset_multiple) - 1,
                open_ended,
                input: Input::Argument(position),
                role: Role::Argument(buffer.clone()),
                description: describe(
                    TableKind::Buffer,
                    argument.index(),
                    format!("`{}`", argument.name()),
                ),
            });
        }
        let (streams, indices) =
            streams::resolve(function, descriptor.vertices, capabilities, strict)?;
        let mut add = |index: u32, min_length: u32, multiple: u32, input, user, role| {
            self.inputs.push(InputSlot {
                stage,
                index: index as usize,
                min_length: min_length.into(),
                max_length: u64::MAX,
                offset_mask: u64::from(multiple) - 1,
                open_ended: true,
                input,
                role,
                description: describe(TableKind::Buffer, index, user),
            });
        };
        for (number, stream) in streams.into_iter().enumerate() {
            let user = format!("the stream for {}", stream.names);
            add(
                stream.index,
                stream.extent,
                4,
                Input::Stream(number),
                user,
                Role::Stream(stream),
            );
        }
        if let Some((index, index_type)) = indices {
            let (size, user) = (index_type.size(), "the stage-in indices".to_owned());
            add(
                index,
                size,
                size,
                Input::Indices,
                user,
                Role::Indices(index_type),
            );
        }

        for (image, argument) in interface.images.iter().zip(images) {
            self.images.push(ImageSlot {
                stage,
                index: argument.index() as usize,
                description: describe(
                    TableKind::of(argument),
                    argument.index(),
                    format!("`{}`", argument.name()),
                ),
                argument: argument.clone(),
                ty: image.ty.clone(),
            });
        }
        let sampled = interface.sampled.iter();
        self.sampled.extend(
            sampled.map(|(texture, sampler)| (first_image + texture, first_image + sampler)),
        );
        self.stages.push(Stage {
            function: function.clone(),
            arguments,
            inputs: first_input..self.inputs.len(),
            images: first_image..self.images.len(),
        });
        Ok(())
    }

    #[inline]
    pub fn draws(&self) -> bool {
        self.stages[0].function.function_type() == FunctionType::Vertex
    }

    /// The position in `inputs` of something that a stage's shader names.
    pub fn position(&self, stage: usize, input: Input) -> usize {
        let mut positions = self.stages[stage].inputs.clone();
        let found = positions.find(|&position| self.inputs[position].input == input);
        found.expect("a shader names only the inputs of its plan")
    }
}

/// The function's buffers and then its images, each at its final index.
fn assign_indices(descriptor: &StageDescriptor) -> Result<Vec<Argument>> {
    let (function, interface) = (descriptor.function, descriptor.function.interface());
    let index = |argument: &Argument| {
        let given = descriptor
            .indices
            .iter()
            .rfind(|(name, _)| name == argument.name());
        given.map_or(argument.index(), |&(_, index)| index)
    };
    let buffers = interface
        .buffers
        .iter()
        .map(|buffer| buffer.at_index(index(&buffer.argument)));
    let images = interface
        .images
        .iter()
        .map(|image| image.at_index(index(&image.argument)));
    let arguments: Vec<_> = buffers.chain(images).collect();

    let names: Vec<_> = arguments.iter().map(Argument::name).collect();
    if let Some((name, _)) = descriptor
        .indices
        .iter()
        .find(|(name, _)| !names.contains(&&**name))
    {
        return Err(error!(
            NotFound,
            "an index is given for `{name}`, but {function} uses no such variable; it uses {names:?}"
        ));
    }
    for (position, argument) in arguments.iter().enumerate() {
        let (table, name, index) = (TableKind::of(argument), argument.name(), argument.index());
        ensure!(
            (index as usize) < table.slots(),
            IndexOutOfRange,
            "`{name}` of {function} is at {} index {index}, and the last is {}; change its \
             @binding, or give it another index in the pipeline descriptor",
            table.word(),
            table.slots() - 1
        );
        let same_slot = |other: &&Argument| TableKind::of(other) == table && other.index() == index;
        if let Some(other) = arguments[..position].iter().find(same_slot) {
            return Err(error!(
                DuplicateIndex,
                "`{}` and `{name}` of {function} are both at {} index {index}, since @group plays no \
                 part; change a @binding, or give one another index in the pipeline descriptor",
                other.name(),
                table.word()
            ));
        }
    }
    Ok(arguments)
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.label.get() {
            Some(_) => write!(f, "the pipeline{}", self.label),
            None => write!(f, "the pipeline of `{}`", self.stages[0].function.name()),
        }
    }
}

impl fmt::Display for InputSlot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.description)
    }
}

impl fmt::Display for ImageSlot {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.description)
    }
}
