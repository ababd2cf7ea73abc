//! Makes a kernel's built-ins describe the grid that was asked for, whatever dispatch runs it.

use naga::{
    BinaryOperator as Op, BuiltIn, Expression, RelationalFunction, Scalar, Statement, VectorSize,
};

use super::Context;
use super::entry::Entry;
use crate::ir::{Body, Value, vector_type};
use crate::{Grid, Parameter};

pub(super) fn correct_built_ins(entry: &mut Entry, context: &mut Context) {
    let variant = context.variant;
    let (Grid::Pieces | Grid::Folded, Some(size)) = (variant.grid, variant.group_size) else {
        return;
    };
    let launched = entry.built_in(BuiltIn::WorkGroupId);
    let local = entry.built_in(BuiltIn::LocalInvocationId);
    let count = context
        .parameters
        .get_axes(&mut entry.body, Parameter::GroupCount);
    let group = if variant.grid == Grid::Folded {
        let launch = entry.built_in(BuiltIn::NumWorkGroups);
        unfold(&mut entry.body, launched, launch, count)
    } else {
        let origin = context
            .parameters
            .get_axes(&mut entry.body, Parameter::GroupOrigin);
        entry.body.binary(Op::Add, launched, origin)
    };

    let body = &mut entry.body;
    let size = size.map(|axis| body.u32(axis));
    let size = vector(body, size);
    let first = body.binary(Op::Multiply, group, size);
    let global = body.binary(Op::Add, first, local);
    if variant.grid == Grid::Pieces && !context.interface.synchronizes {
        let threads = context.parameters.get_axes(body, Parameter::ThreadCount);
        leave_outside(body, global, threads);
    }
    if variant.edge_size.is_some() {
        let index = flatten(body, local, size);
        entry.correct(BuiltIn::LocalInvocationIndex, index);
    }
    entry.correct(BuiltIn::WorkGroupId, group);
    entry.correct(BuiltIn::NumWorkGroups, count);
    entry.correct(BuiltIn::GlobalInvocationId, global);
}

/// Numbers the launched groups in order and deals them out over the grid. The surplus leave as
/// whole groups, which barriers allow.
fn unfold(body: &mut Body, launched: Value, launch: Value, count: Value) -> Value {
    let number = flatten(body, launched, launch);
    let [width, height] = [0, 1].map(|axis| body.member(count, axis));
    let x = body.binary(Op::Modulo, number, width);
    let row = body.binary(Op::Divide, number, width);
    let y = body.binary(Op::Modulo, row, height);
    let z = body.binary(Op::Divide, row, height);
    let group = vector(body, [x, y, z]);
    leave_outside(body, group, count);
    group
}

fn flatten(body: &mut Body, position: Value, size: Value) -> Value {
    let mut index = body.member(position, 2);
    for axis in [1, 0] {
        let (length, step) = (body.member(size, axis), body.member(position, axis));
        let rows = body.binary(Op::Multiply, index, length);
        index = body.binary(Op::Add, rows, step);
    }
    index
}

fn leave_outside(body: &mut Body, position: Value, size: Value) {
    let argument = body.binary(Op::GreaterEqual, position, size);
    let outside = body.emit(Expression::Relational {
        fun: RelationalFunction::Any,
        argument,
    });
    body.when(outside, Statement::Return { value: None });
}

fn vector(body: &mut Body, components: [Value; 3]) -> Value {
    let ty = vector_type(body.module, VectorSize::Tri, Scalar::U32);
    body.compose(ty, components.to_vec())
}
