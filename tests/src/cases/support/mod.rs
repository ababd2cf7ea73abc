//! What the cases of several topics share.

pub mod compute;
pub mod draw;
pub mod marks;
pub mod paint;
pub mod refusal;
pub mod texels;
