//! Tools for reading and writing naga's IR, which the passes share.

mod body;
mod operands;
mod rebuild;

pub(crate) use body::{Body, Value, add_global, add_type, array_type, vector_type};
pub(crate) use operands::{child_blocks, for_each_operand};
pub(crate) use rebuild::{Outcome, Rebuild, Rewrite, rewrite_functions};

/// The expressions of every function and entry point.
pub(crate) fn expressions(module: &naga::Module) -> impl Iterator<Item = &naga::Expression> {
    let helpers = module.functions.iter().map(|(_, function)| function);
    let entries = module.entry_points.iter().map(|entry| &entry.function);
    let all = helpers
        .chain(entries)
        .flat_map(|function| function.expressions.iter());
    all.map(|(_, expression)| expression)
}
