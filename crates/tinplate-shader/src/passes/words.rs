//! Loads and stores of whole values, rebuilt from scalars.
//!
//! Vectors and matrices are expanded in place. Each struct and array type gets one helper function,
//! so the code grows with the number of types and not with their size. Only members and elements
//! are stored, never padding.

use std::collections::HashMap;

use naga::{ArraySize, Function, Handle, Module, Scalar, Type, TypeInner};

use super::memory::{Address, Cells};
use crate::ir::{Body, Value, add_type, vector_type};

/// Longer arrays are copied by a loop. Shorter ones must not be: Mesa stops a shader after 65,535
/// iterations in all.
const UNROLLED_ELEMENTS: u32 = 64;

/// The elements of an array, the columns of a matrix or the components of a vector.
#[derive(Clone, Copy)]
pub(super) struct Sequence {
    pub element: Handle<Type>,
    pub stride: u32,
    /// `None` for a runtime array.
    pub length: Option<u32>,
}

pub(super) fn sequence(module: &mut Module, ty: Handle<Type>) -> Option<Sequence> {
    let (element, stride, length) = match module.types[ty].inner {
        TypeInner::Vector { size, scalar } => (
            add_type(module, TypeInner::Scalar(scalar)),
            scalar.width.into(),
            Some(size.into()),
        ),
        TypeInner::Matrix {
            columns,
            rows,
            scalar,
        } => (
            vector_type(module, rows, scalar),
            u32::from(rows).next_power_of_two() * u32::from(scalar.width),
            Some(columns.into()),
        ),
        TypeInner::Array { base, size, stride } => match size {
            ArraySize::Constant(length) => (base, stride, Some(length.get())),
            _ => (base, stride, None),
        },
        _ => return None,
    };
    Some(Sequence {
        element,
        stride,
        length,
    })
}

/// How a value of some type is taken apart.
enum Shape {
    Scalar(Scalar),
    /// The type and byte offset of each part.
    Parts(Vec<(Handle<Type>, u32)>),
    Long(Sequence, u32),
}

fn shape(module: &mut Module, ty: Handle<Type>) -> Shape {
    if let Some(sequence) = sequence(module, ty) {
        let length = sequence.length.unwrap_or(0);
        let parts = (0..length).map(|index| (sequence.element, index * sequence.stride));
        return if length > UNROLLED_ELEMENTS {
            Shape::Long(sequence, length)
        } else {
            Shape::Parts(parts.collect())
        };
    }
    match module.types[ty].inner {
        TypeInner::Scalar(scalar) | TypeInner::Atomic(scalar) => Shape::Scalar(scalar),
        TypeInner::Struct { ref members, .. } => {
            Shape::Parts(members.iter().map(|m| (m.ty, m.offset)).collect())
        }
        _ => unreachable!("validation allows no other type in a buffer"),
    }
}

/// A value's place in a memory of words.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub cells: Cells,
    pub address: Address,
    pub ty: Handle<Type>,
}

impl Place {
    pub fn part(self, ty: Handle<Type>, bytes: u32) -> Self {
        Self {
            address: self.address.plus(bytes),
            ty,
            ..self
        }
    }

    pub fn element(self, body: &mut Body, sequence: Sequence, index: Value) -> Self {
        Self {
            address: self.address.element(body, index, sequence.stride),
            ty: sequence.element,
            ..self
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Direction {
    Load,
    Store,
}

/// The helper functions made so far.
#[derive(Default)]
pub(super) struct Words {
    helpers: HashMap<(Direction, Cells, u32, Handle<Type>), Handle<Function>>,
}

impl Words {
    pub fn load(&mut self, body: &mut Body, place: Place) -> Value {
        match self.helper(body.module, Direction::Load, place) {
            Some(helper) => {
                let address = place.address.total(body);
                body.call_for_value(helper, vec![address])
            }
            None => self.load_parts(body, place),
        }
    }

    pub fn store(&mut self, body: &mut Body, place: Place, value: Value) {
        match self.helper(body.module, Direction::Store, place) {
            Some(helper) => {
                let address = place.address.total(body);
                body.call(helper, vec![address, value]);
            }
            None => self.store_parts(body, place, value),
        }
    }

    fn helper(
        &mut self,
        module: &mut Module,
        direction: Direction,
        place: Place,
    ) -> Option<Handle<Function>> {
        let ty = &module.types[place.ty];
        if !matches!(ty.inner, TypeInner::Struct { .. } | TypeInner::Array { .. }) {
            return None;
        }
        let key = (direction, place.cells, place.address.grain, place.ty);
        if let Some(&helper) = self.helpers.get(&key) {
            return Some(helper);
        }
        let verb = match direction {
            Direction::Load => "load",
            Direction::Store => "store",
        };
        let name = format!("{verb}_{}", ty.name.as_deref().unwrap_or("array"));
        let mut body = Body::new(module, Some(name));
        let word = body.scalar_type(Scalar::U32);
        let address = Address {
            grains: body.argument(Some("address".to_owned()), word, None),
            bytes: 0,
            ..place.address
        };
        let place = Place { address, ..place };
        let result = match direction {
            Direction::Load => Some((self.load_parts(&mut body, place), place.ty)),
            Direction::Store => {
                let value = body.argument(Some("value".to_owned()), place.ty, None);
                self.store_parts(&mut body, place, value);
                None
            }
        };
        let helper = body.finish_helper(result);
        self.helpers.insert(key, helper);
        Some(helper)
    }

    fn load_parts(&mut self, body: &mut Body, place: Place) -> Value {
        match shape(body.module, place.ty) {
            Shape::Scalar(scalar) => place.cells.load(body, place.address, scalar),
            Shape::Parts(parts) => {
                let load = |(ty, bytes)| self.load(body, place.part(ty, bytes));
                let components = parts.into_iter().map(load).collect();
                body.compose(place.ty, components)
            }
            Shape::Long(sequence, length) => {
                let copy = body.local("copy", place.ty);
                body.repeat(length, |body, index| {
                    let element = place.element(body, sequence, index);
                    let value = self.load(body, element);
                    let pointer = body.index(copy, index);
                    body.store(pointer, value);
                });
                body.load(copy)
            }
        }
    }

    fn store_parts(&mut self, body: &mut Body, place: Place, value: Value) {
        match shape(body.module, place.ty) {
            Shape::Scalar(scalar) => place.cells.store(body, place.address, scalar, value),
            Shape::Parts(parts) => {
                for (index, (ty, bytes)) in (0..).zip(parts) {
                    let part = body.member(value, index);
                    self.store(body, place.part(ty, bytes), part);
                }
            }
            Shape::Long(sequence, length) => {
                // Indexing the value itself would make back ends copy it on every iteration.
                let copy = body.local("copy", place.ty);
                body.store(copy, value);
                body.repeat(length, |body, index| {
                    let pointer = body.index(copy, index);
                    let value = body.load(pointer);
                    let element = place.element(body, sequence, index);
                    self.store(body, element, value);
                });
            }
        }
    }
}
