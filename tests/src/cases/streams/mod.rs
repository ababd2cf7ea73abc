//! Vertex streams and stage-in, and the tables that feed a draw.

mod draw_probe;
mod kernel_probe;
mod model;
mod probe;
mod raw;

pub mod bindings;
pub mod descriptors;
pub mod draws;
pub mod field;
pub mod formats;
pub mod meshes;
pub mod stage_in;
pub mod tables;
