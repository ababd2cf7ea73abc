//! Random ways to bind a program's arguments.

use fastrand::Rng;

use super::model::Pointer;
use super::program::{INDICES, Program, Stage};
use super::types::{Space, Type};
use super::{ordinary_bits, pick};

/// What several scenes have in common, so that they tend to share a variant of the shader.
#[derive(Debug)]
pub struct Arrangement {
    /// For each argument, its memory and the step between its possible offsets.
    arguments: Vec<(usize, u32)>,
    pub memories: Vec<Home>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Home {
    Buffer,
    Inline,
}

/// The first contents of each memory, and the commands that run on them.
pub struct Scene {
    pub contents: Vec<Vec<u8>>,
    pub commands: Vec<Command>,
}

#[derive(Debug)]
pub struct Command {
    pub bindings: Vec<Binding>,
    pub indices: Vec<u32>,
}

#[derive(Debug)]
pub struct Binding {
    pub pointer: Pointer,
    /// The bounds of the slice of its memory that is bound, if it is not the whole.
    pub slice: Option<(u32, u32)>,
}

impl Arrangement {
    pub fn new(rng: &mut Rng, program: &Program) -> Self {
        let (mut arguments, mut memories) = (Vec::new(), Vec::new());
        let (sharing, common_style) = (*pick(rng, &[0, 2, 2, 4]), rng.u32(..6));
        for (space, ty) in &program.arguments {
            let buffers = (0..memories.len()).filter(|&other| memories[other] == Home::Buffer);
            let buffers: Vec<_> = buffers.collect();
            let memory = if !buffers.is_empty() && rng.u32(..4) < sharing {
                *pick(rng, &buffers)
            } else {
                let inline = *space != Space::ReadWrite && ty.size() <= 256 && rng.u32(..4) == 0;
                memories.push(if inline { Home::Inline } else { Home::Buffer });
                memories.len() - 1
            };
            let style = if common_style < 4 {
                common_style
            } else {
                rng.u32(..4)
            };
            let step = match (style, ty) {
                (0, _) if ty.runtime_array().is_some() => 0,
                (0, _) => 256,
                (1, Type::Array(element, None)) => element.stride(),
                (1, _) if ty.runtime_array().is_none() => ty.stride(),
                _ => ty.offset_multiple(),
            };
            arguments.push((memory, step));
        }
        Self {
            arguments,
            memories,
        }
    }

    pub fn scene(&self, rng: &mut Rng, program: &Program) -> Scene {
        // The writes of two draws have no order.
        let count = if program.stage == Stage::Kernel {
            rng.u32(1..=2)
        } else {
            1
        };
        let mut lengths = vec![0; self.memories.len()];
        let mut offsets = Vec::new();
        for _ in 0..count {
            for (&(memory, step), (_, ty)) in self.arguments.iter().zip(&program.arguments) {
                // Close together, so that arguments in one buffer overlap more often than not.
                let offset = step * rng.u32(..=(48 / step.max(1)).max(2));
                let spare = ty.runtime_array().map_or(0, |array| array.2 * rng.u32(..5));
                let guard = *pick(rng, &[0, 1, 2, 4, 7, 20, 64]);
                lengths[memory] = lengths[memory].max(offset + ty.size() + spare + guard);
                offsets.push(offset);
            }
        }
        let strays = rng.u32(..5) == 0;
        let command = |offsets: &[u32]| {
            let bind = |argument: usize| {
                let (memory, offset) = (self.arguments[argument].0, offsets[argument]);
                let ty = &program.arguments[argument].1;
                let (least, length) = (offset + ty.size(), lengths[memory]);
                let slice = (self.memories[memory] == Home::Buffer && rng.bool())
                    .then(|| (rng.u32(..=offset) & !3, rng.u32(least..=length)));
                let end = match ty.runtime_array() {
                    Some(_) => slice.map_or(length, |slice| slice.1),
                    None => least,
                };
                let bytes = offset..end;
                Binding {
                    pointer: Pointer { memory, bytes },
                    slice,
                }
            };
            let bindings: Vec<_> = (0..offsets.len()).map(bind).collect();
            let mut indices = vec![0; INDICES];
            for (index, &(argument, fixed)) in indices.iter_mut().zip(&program.indices) {
                let pointer = &bindings[argument].pointer;
                let length = fixed.unwrap_or_else(|| pointer.array_length(program, argument));
                *index = if strays && rng.u32(..4) == 0 {
                    *pick(rng, &[length, length + 1, 1 << 30, 1 << 31, u32::MAX - 3])
                } else {
                    rng.u32(..length)
                };
            }
            Command { bindings, indices }
        };
        let commands = offsets.chunks(self.arguments.len()).map(command).collect();
        let fill = |length: u32| {
            let words = std::iter::repeat_with(|| ordinary_bits(rng).to_le_bytes());
            words.flatten().take(length as usize).collect()
        };
        Scene {
            contents: lengths.into_iter().map(fill).collect(),
            commands,
        }
    }
}
