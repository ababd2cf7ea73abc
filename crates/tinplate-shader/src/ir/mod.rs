//! Tools for reading and writing naga's IR, which the passes share.

mod body;
mod operands;
mod rebuild;

pub(crate) use body::{Body, Value, add_global, add_type, array_type, vector_type};
pub(crate) use operands::{child_blocks, for_each_operand};
pub(crate) use rebuild::{Outcome, Rebuild, Rewrite, rewrite_functions};
