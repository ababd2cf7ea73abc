//! Atomic operations on a word whose declared sign may not be the argument's.
//!
//! All but minimum and maximum act on the bits alike. Those two become a compare-and-swap loop
//! when the signs differ, which happens only where one memory holds atomics of both signs.

use naga::{
    AtomicFunction, BinaryOperator as Op, Expression, MathFunction, PredeclaredType, Scalar,
    Statement, TypeInner,
};

use super::words::Place;
use crate::ir::{Body, Rebuild, Value};

/// `value` is a new expression; those in `fun` and `result` are old.
pub(super) fn on_word(
    rebuild: &mut Rebuild,
    place: Place,
    fun: AtomicFunction,
    value: Value,
    result: Option<Value>,
) {
    let TypeInner::Atomic(scalar) = rebuild.body.module.types[place.ty].inner else {
        unreachable!("validation allows atomic operations only on atomics");
    };
    let compare = match fun {
        AtomicFunction::Exchange { compare } => compare.map(|old| rebuild.value(old)),
        _ => None,
    };
    let body = &mut rebuild.body;
    let cell = place.cells.scalar();
    let index = place.address.word(body);
    let pointer = place.cells.pointer(body, index);
    let new = match (fun, compare) {
        (_, Some(compare)) => {
            let [compare, value] = [compare, value].map(|v| body.bitcast(v, scalar, cell));
            let (previous, exchanged) = compare_exchange(body, pointer, cell, compare, value);
            let previous = body.bitcast(previous, cell, scalar);
            // The only uses are member accesses, which `plain_results` made, so any struct will do.
            let ty = super::results::plain_exchange_result(body.module, scalar);
            body.compose(ty, vec![previous, exchanged])
        }
        (AtomicFunction::Min, _) if scalar != cell => {
            extreme(body, pointer, (cell, scalar), MathFunction::Min, value)
        }
        (AtomicFunction::Max, _) if scalar != cell => {
            extreme(body, pointer, (cell, scalar), MathFunction::Max, value)
        }
        _ => {
            let value = body.bitcast(value, scalar, cell);
            let ty = body.scalar_type(cell);
            let previous = body.declare(Expression::AtomicResult {
                ty,
                comparison: false,
            });
            body.push(Statement::Atomic {
                pointer,
                fun,
                value,
                result: Some(previous),
            });
            body.bitcast(previous, cell, scalar)
        }
    };
    if let Some(result) = result {
        rebuild.define(result, new);
    }
}

/// Returns the previous value, and whether it was replaced.
fn compare_exchange(
    body: &mut Body,
    pointer: Value,
    cell: Scalar,
    compare: Value,
    value: Value,
) -> (Value, Value) {
    let ty = PredeclaredType::AtomicCompareExchangeWeakResult(cell);
    let ty = body.module.generate_predeclared_type(ty);
    let result = body.declare(Expression::AtomicResult {
        ty,
        comparison: true,
    });
    body.push(Statement::Atomic {
        pointer,
        fun: AtomicFunction::Exchange {
            compare: Some(compare),
        },
        value,
        result: Some(result),
    });
    (body.member(result, 0), body.member(result, 1))
}

fn extreme(
    body: &mut Body,
    pointer: Value,
    (cell, scalar): (Scalar, Scalar),
    choose: MathFunction,
    value: Value,
) -> Value {
    let ty = body.scalar_type(scalar);
    let seen = body.local("previous", ty);
    let attempt = body.block(|body| {
        let word = body.load(pointer);
        let previous = body.bitcast(word, cell, scalar);
        body.store(seen, previous);
        let chosen = body.math(choose, previous, value);
        let unchanged = body.binary(Op::Equal, chosen, previous);
        body.when(unchanged, Statement::Break);
        let chosen = body.bitcast(chosen, scalar, cell);
        let (_, exchanged) = compare_exchange(body, pointer, cell, word, chosen);
        body.when(exchanged, Statement::Break);
    });
    body.forever(attempt);
    body.load(seen)
}
