//! Render passes and bundles: their state, their attachments and their draws.

pub mod bundles;
pub mod depth_stencil;
pub mod indirect;
pub mod passes;
pub mod split;
pub mod state;
