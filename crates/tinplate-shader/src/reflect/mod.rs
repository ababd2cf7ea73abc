//! What a function takes and gives, read from its module.

mod argument;
mod data_type;
mod derivatives;
mod interface;
mod resources;

pub use argument::{Argument, ArgumentAccess, ArgumentKind};
pub(crate) use data_type::Contents;
pub use data_type::{DataType, LayoutRules, StructMember};
pub(crate) use data_type::{is_padded, type_name};
pub(crate) use interface::fields;
pub use interface::{FunctionConstant, Interface, Varying};
pub use resources::{BufferArgument, ImageArgument};
