//! The bindings that rewritten arguments go through, and scalar access to those made of words.

use naga::{
    AddressSpace, AtomicFunction, BinaryOperator as Op, Expression, GlobalVariable, Handle, Module,
    Scalar, Statement, StorageAccess, TypeInner, UnaryOperator, VectorSize,
};

use super::parameters::Parameters;
use crate::ir::{Body, Value, add_global, add_type, array_type, vector_type};
use crate::reflect::Contents;
use crate::{
    ArgumentAccess, Binding, BufferArgument, Element, Interface, Memory, Path, ShaderError, Variant,
};

/// One for each of [`Variant::memories`].
pub(super) type Memories = Vec<Cells>;

/// A binding, seen as an array.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Cells {
    pub global: Handle<GlobalVariable>,
    pub cell: Cell,
}

/// What a memory is an array of.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Cell {
    /// The element type of its arguments.
    Typed,
    Word,
    /// `atomic<u32>` or `atomic<i32>`: something in it is atomic, or is half a word and written.
    Atomic(Scalar),
    /// `f16`, as nothing in it is anything else.
    Half,
    /// `vec4<u32>`, the narrowest element that a uniform array may have.
    Row,
}

/// A place in a memory: `grains` steps of `grain` bytes, and then `bytes` more.
#[derive(Clone, Copy)]
pub(super) struct Address {
    pub grains: Value,
    pub grain: u32,
    pub bytes: u32,
}

impl Address {
    pub fn plus(self, bytes: u32) -> Self {
        Self {
            bytes: self.bytes + bytes,
            ..self
        }
    }

    /// The address of element `index` of an array that starts here.
    pub fn element(self, body: &mut Body, index: Value, stride: u32) -> Self {
        let step = body.with(Op::Multiply, index, stride / self.grain);
        Self {
            grains: body.binary(Op::Add, self.grains, step),
            ..self
        }
    }

    /// The whole address, in grains.
    pub fn total(self, body: &mut Body) -> Value {
        body.with(Op::Add, self.grains, self.bytes / self.grain)
    }

    /// The index of the word that it is in.
    pub fn word(self, body: &mut Body) -> Value {
        let total = self.total(body);
        body.with(Op::ShiftRight, total, u32::from(self.grain == 2))
    }

    /// The word that a 16-bit value is in, and whether it is the upper half, as 0 or 1.
    fn halves(self, body: &mut Body) -> (Value, Value) {
        let total = self.total(body);
        (
            body.with(Op::ShiftRight, total, 1),
            body.with(Op::And, total, 1),
        )
    }
}

pub(super) fn declare(
    module: &mut Module,
    interface: &Interface,
    variant: &Variant,
    parameters: &Parameters,
) -> Result<Memories, ShaderError> {
    let declare = |(position, &memory): (usize, &Memory)| {
        let Memory::Storage { element, writable } = memory else {
            return Ok(Cells {
                global: parameters.block,
                cell: Cell::Row,
            });
        };
        let users = interface.buffers.iter().zip(&variant.paths);
        let users = users.filter(|&(_, &path)| path == Path::Through(position));
        let users: Vec<_> = users.map(|(buffer, _)| buffer).collect();
        let streamed = variant
            .streams
            .iter()
            .any(|stream| stream.memory == position)
            || variant
                .indices
                .is_some_and(|(memory, _)| memory == position);
        let typed = users.first().and_then(|user| user.element);
        let (cell, (base, stride)) = match typed.filter(|_| element == Element::Typed) {
            Some(typed) => (Cell::Typed, typed),
            None => {
                let cell = word_cell(&users, streamed, writable)?;
                let (inner, stride) = match cell {
                    Cell::Atomic(scalar) => (TypeInner::Atomic(scalar), 4),
                    Cell::Half => (TypeInner::Scalar(Scalar::F16), 2),
                    _ => (TypeInner::Scalar(Scalar::U32), 4),
                };
                (cell, (add_type(module, inner), stride))
            }
        };
        let mut access = StorageAccess::LOAD;
        access.set(StorageAccess::STORE, writable);
        // naga's namer makes any text a valid identifier.
        let name = users.first().map_or("stream", |user| user.argument.name());
        let name = format!(
            "{name}_{}",
            if cell == Cell::Typed {
                "elements"
            } else {
                "words"
            }
        );
        let ty = array_type(module, base, stride, 0);
        let place = Binding::Memory(position).place(interface.stage);
        let global = add_global(
            module,
            &name,
            AddressSpace::Storage { access },
            Some(place),
            ty,
        );
        for user in users {
            let decorations = module.global_variables[user.global].memory_decorations;
            module.global_variables[global].memory_decorations |= decorations;
        }
        Ok(Cells { global, cell })
    };
    variant.memories.iter().enumerate().map(declare).collect()
}

/// The cheapest cell that can stand in for everything in a memory.
fn word_cell(
    users: &[&BufferArgument],
    streamed: bool,
    writable: bool,
) -> Result<Cell, ShaderError> {
    let (mut all, mut written) = (Contents::empty(), Contents::empty());
    for user in users {
        let contents = user.argument.data_type.contents();
        if contents.contains(Contents::ATOMIC_OTHER) {
            return Err(ShaderError::Unsupported(format!(
                "`{}` holds float or 64-bit atomics, so its offset must be a whole number of its \
                 elements, and no argument of another type may share its buffer",
                user.argument.name
            )));
        }
        all |= contents;
        if writable && user.argument.access != ArgumentAccess::Read {
            written |= contents;
        }
    }
    Ok(if all == Contents::F16 && !streamed {
        Cell::Half
    } else if written & Contents::ATOMIC == Contents::ATOMIC_I32 {
        Cell::Atomic(Scalar::I32)
    } else if written.intersects(Contents::ATOMIC | Contents::NARROW) {
        Cell::Atomic(Scalar::U32)
    } else {
        Cell::Word
    })
}

impl Cells {
    /// The scalar that a word of this memory is declared as.
    pub fn scalar(self) -> Scalar {
        match self.cell {
            Cell::Atomic(scalar) => scalar,
            _ => Scalar::U32,
        }
    }

    pub fn pointer(self, body: &mut Body, index: Value) -> Value {
        let global = body.global(self.global);
        if self.cell != Cell::Row {
            return body.index(global, index);
        }
        let (row, column) = (
            body.with(Op::ShiftRight, index, 2),
            body.with(Op::And, index, 3),
        );
        let row = body.index(global, row);
        body.index(row, column)
    }

    /// Loads the word at `index` as a 32-bit scalar.
    pub fn load_word(self, body: &mut Body, index: Value, scalar: Scalar) -> Value {
        let pointer = self.pointer(body, index);
        let word = body.load(pointer);
        body.bitcast(word, self.scalar(), scalar)
    }

    pub fn load(self, body: &mut Body, address: Address, scalar: Scalar) -> Value {
        match scalar.width {
            2 if self.cell == Cell::Half => {
                let index = address.total(body);
                let pointer = self.pointer(body, index);
                body.load(pointer)
            }
            2 => {
                let (index, upper) = address.halves(body);
                let word = self.load_word(body, index, Scalar::U32);
                let pair = vector_type(body.module, VectorSize::Bi, scalar);
                let pair = body.bitcast_to(word, pair);
                body.index(pair, upper)
            }
            4 => {
                let index = address.word(body);
                self.load_word(body, index, scalar)
            }
            _ => {
                let words = [0, 4].map(|bytes| self.load(body, address.plus(bytes), Scalar::U32));
                let pair = vector_type(body.module, VectorSize::Bi, Scalar::U32);
                let pair = body.compose(pair, words.to_vec());
                let ty = body.scalar_type(scalar);
                body.bitcast_to(pair, ty)
            }
        }
    }

    pub fn store(self, body: &mut Body, address: Address, scalar: Scalar, value: Value) {
        match scalar.width {
            2 if self.cell == Cell::Half => {
                let index = address.total(body);
                let pointer = self.pointer(body, index);
                body.store(pointer, value);
            }
            2 => self.store_half_word(body, address, value),
            4 => {
                let index = address.word(body);
                let pointer = self.pointer(body, index);
                let word = body.bitcast(value, scalar, self.scalar());
                body.store(pointer, word);
            }
            _ => {
                let pair = vector_type(body.module, VectorSize::Bi, Scalar::U32);
                let pair = body.bitcast_to(value, pair);
                for half in 0..2 {
                    let word = body.member(pair, half);
                    self.store(body, address.plus(4 * half), Scalar::U32, word);
                }
            }
        }
    }

    /// Clears the bits that must go and sets those that must come, each atomically, so another
    /// thread may store to the other half of the word at the same time.
    fn store_half_word(self, body: &mut Body, address: Address, value: Value) {
        let (index, upper) = address.halves(body);
        let shift = body.with(Op::ShiftLeft, upper, 4);
        let mask = body.u32(0xffff);
        let mask = body.binary(Op::ShiftLeft, mask, shift);
        let pair = body.emit(Expression::Splat {
            size: VectorSize::Bi,
            value,
        });
        let word = body.scalar_type(Scalar::U32);
        let twice = body.bitcast_to(pair, word);
        let set = body.binary(Op::And, twice, mask);
        let others = body.emit(Expression::Unary {
            op: UnaryOperator::BitwiseNot,
            expr: mask,
        });
        let keep = body.binary(Op::InclusiveOr, others, set);
        for (fun, bits) in [
            (AtomicFunction::And, keep),
            (AtomicFunction::InclusiveOr, set),
        ] {
            let pointer = self.pointer(body, index);
            let value = body.bitcast(bits, Scalar::U32, self.scalar());
            body.push(Statement::Atomic {
                pointer,
                fun,
                value,
                result: None,
            });
        }
    }
}
