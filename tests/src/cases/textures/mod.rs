//! Textures and samplers, from the host and from shaders.

pub mod compressed;
mod probe;
pub mod sampling;
pub mod transfers;
pub mod views;
