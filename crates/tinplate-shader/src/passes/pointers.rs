//! In: buffer arguments that start where their bindings do. Out: each argument with a
//! [`Path::Through`] reached through its memory, from a base that the host supplies.
//!
//! A pointer into a buffer cannot be stored or passed to a function, so every one is a chain of
//! accesses that starts at the variable. The chain is followed at compile time and replaced at its
//! load, store or atomic operation.
//!
//! The binding now covers more than the argument, so the driver's bounds checks no longer protect
//! the neighbours. Every index is clamped to its own array first, and the base is added last.

use std::collections::HashMap;

use naga::{
    BinaryOperator as Op, Expression, Function, Handle, Module, Scalar, Statement, Type, TypeInner,
};

use super::memory::{Address, Cell};
use super::words::{Place, Words, sequence};
use super::{Context, atomics};
use crate::ir::{Body, Outcome, Rebuild, Rewrite, Value, rewrite_functions};
use crate::{Input, Parameter, Path};

pub(super) fn redirect(module: &mut Module, context: &mut Context) {
    if context
        .variant
        .paths
        .iter()
        .any(|&path| path != Path::Untouched)
    {
        let mut pass = Redirect {
            context,
            pointers: HashMap::new(),
            words: Words::default(),
        };
        rewrite_functions(module, &mut pass);
    }
}

/// What a pointer into a redirected argument has become.
#[derive(Clone, Copy)]
struct Pointer {
    input: Input,
    target: Target,
}

#[derive(Clone, Copy)]
enum Target {
    /// A runtime array on the typed path: the elements of `memory` from `base` on.
    Elements {
        memory: Value,
        base: Value,
        ty: Handle<Type>,
    },
    /// A real pointer, on the typed path.
    Typed {
        pointer: Value,
        ty: Handle<Type>,
    },
    Words(Place),
}

#[derive(Clone, Copy)]
enum Index {
    Constant(u32),
    Dynamic(Value),
}

struct Redirect<'a, 'b> {
    context: &'a mut Context<'b>,
    pointers: HashMap<Value, Pointer>,
    words: Words,
}

impl Redirect<'_, '_> {
    /// Follows an old expression, if it points into a redirected argument.
    fn pointer(&mut self, rebuild: &mut Rebuild, old: Value) -> Option<Pointer> {
        let Expression::GlobalVariable(global) = rebuild.old.expressions[old] else {
            return self.pointers.get(&old).copied();
        };
        let buffers = &self.context.interface.buffers;
        let position = buffers.iter().position(|buffer| buffer.global == global)?;
        let Path::Through(memory) = self.context.variant.paths[position] else {
            return None;
        };
        let (buffer, cells) = (&buffers[position], self.context.memories[memory]);
        let (body, input) = (&mut rebuild.body, Input::Argument(position));
        let ty = body.module.global_variables[global].ty;
        let base = self.context.parameters.get(body, Parameter::Base(input));
        let target = if cells.cell != Cell::Typed {
            let address = Address {
                grains: base,
                grain: buffer.grain,
                bytes: 0,
            };
            Target::Words(Place { cells, address, ty })
        } else if buffer.runtime_stride.is_some() {
            let memory = body.global(cells.global);
            Target::Elements { memory, base, ty }
        } else {
            let pointer = cells.pointer(body, base);
            Target::Typed { pointer, ty }
        };
        Some(Pointer { input, target })
    }

    fn access(&mut self, body: &mut Body, from: Pointer, index: Index) -> Target {
        let (Target::Elements { ty, .. }
        | Target::Typed { ty, .. }
        | Target::Words(Place { ty, .. })) = from.target;
        let sequence = sequence(body.module, ty);
        // Validation has checked a constant index against any fixed length.
        if let Index::Constant(index) = index
            && sequence.is_none_or(|sequence| sequence.length.is_some())
        {
            let (ty, bytes) = match (sequence, &body.module.types[ty].inner) {
                (Some(sequence), _) => (sequence.element, index * sequence.stride),
                (None, TypeInner::Struct { members, .. }) => {
                    (members[index as usize].ty, members[index as usize].offset)
                }
                _ => unreachable!("validation allows no other type to be indexed"),
            };
            return match from.target {
                Target::Words(place) => Target::Words(place.part(ty, bytes)),
                Target::Typed { pointer, .. }
                | Target::Elements {
                    memory: pointer, ..
                } => {
                    let pointer = body.member(pointer, index);
                    Target::Typed { pointer, ty }
                }
            };
        }
        let sequence = sequence.expect("validation allows only constant indices into structs");
        let index = match index {
            Index::Constant(index) => body.u32(index),
            Index::Dynamic(index) => body.convert(index, Scalar::U32),
        };
        let last = match sequence.length {
            Some(length) => body.u32(length - 1),
            None => self
                .context
                .parameters
                .get(body, Parameter::Last(from.input)),
        };
        let mut index = body.min(index, last);
        let array = match from.target {
            Target::Words(place) => return Target::Words(place.element(body, sequence, index)),
            Target::Typed { pointer, .. } => pointer,
            Target::Elements { memory, base, .. } => {
                index = body.binary(Op::Add, base, index);
                memory
            }
        };
        Target::Typed {
            pointer: body.index(array, index),
            ty: sequence.element,
        }
    }
}

impl Rewrite for Redirect<'_, '_> {
    fn begin(&mut self, _: &Module, _: &Function) {
        self.pointers.clear();
    }

    fn expression(&mut self, rebuild: &mut Rebuild, old: Value) -> Outcome {
        let expression = &rebuild.old.expressions[old];
        let (Expression::Access { base, .. }
        | Expression::AccessIndex { base, .. }
        | Expression::Load { pointer: base }
        | Expression::ArrayLength(base)) = *expression
        else {
            return Outcome::Copy;
        };
        let Some(from) = self.pointer(rebuild, base) else {
            return Outcome::Copy;
        };
        let index = match (expression, from.target) {
            (&Expression::Access { index, .. }, _) => Index::Dynamic(rebuild.value(index)),
            (&Expression::AccessIndex { index, .. }, _) => Index::Constant(index),
            (Expression::Load { .. }, Target::Typed { pointer, .. }) => {
                return Outcome::Replaced(rebuild.body.load(pointer));
            }
            (Expression::Load { .. }, Target::Words(place)) => {
                return Outcome::Replaced(self.words.load(&mut rebuild.body, place));
            }
            _ => {
                let body = &mut rebuild.body;
                let last = self
                    .context
                    .parameters
                    .get(body, Parameter::Last(from.input));
                return Outcome::Replaced(body.with(Op::Add, last, 1));
            }
        };
        let target = self.access(&mut rebuild.body, from, index);
        self.pointers.insert(old, Pointer { target, ..from });
        Outcome::Absorbed
    }

    fn statement(&mut self, rebuild: &mut Rebuild, old: &Statement) -> bool {
        let (Statement::Store { pointer, value } | Statement::Atomic { pointer, value, .. }) = *old
        else {
            return false;
        };
        match self.pointer(rebuild, pointer).map(|pointer| pointer.target) {
            Some(Target::Words(place)) => {
                let value = rebuild.value(value);
                match *old {
                    Statement::Atomic { fun, result, .. } => {
                        atomics::on_word(rebuild, place, fun, value, result);
                    }
                    _ => self.words.store(&mut rebuild.body, place, value),
                }
                true
            }
            Some(Target::Typed { pointer: new, .. }) => {
                rebuild.define(pointer, new);
                false
            }
            Some(Target::Elements { .. }) | None => false,
        }
    }
}
