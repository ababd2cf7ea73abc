//! Reflection and naga rewrites behind `tinplate`.
//!
//! A [`Library`] is a checked module, a [`Function`] is one entry point of it with everything
//! unused removed, and [`Function::rewrite`] turns a function and a [`Variant`] into a module that
//! WebGPU accepts. Nothing here needs a GPU.
//!
//! This crate is a part of `tinplate`, which depends on one exact version of it. Only the items
//! that `tinplate` re-exports are stable.

mod alignment;
mod error;
mod function;
mod ir;
mod library;
mod limits;
mod locate;
mod passes;
mod reflect;
mod source;
mod stack;
mod variant;
mod wgsl;

pub use error::ShaderError;
pub use function::Function;
pub use library::Library;
pub use passes::Rewritten;
pub use reflect::{
    Argument, ArgumentAccess, ArgumentKind, BufferArgument, DataType, FunctionConstant,
    ImageArgument, Interface, LayoutRules, StructMember, Varying,
};
pub use stack::with_large_stack;
pub use variant::{
    Binding, Element, Grid, Input, Memory, Merge, Parameter, Path, PulledStream, StreamStride,
    Variant,
};
pub use wgsl::write_wgsl;
