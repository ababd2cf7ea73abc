//! The blit encoder.

pub mod buffers;
pub mod mipmaps;
pub mod textures;
