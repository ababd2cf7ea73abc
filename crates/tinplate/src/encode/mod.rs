//! The public encoders. Each call is checked and recorded by [`record`](crate::record), and lowered
//! at commit by [`lower`](crate::lower).

mod attachments;
mod blit;
mod bundle;
mod command_buffer;
mod compute;
mod queue;
mod render;
mod render_pass;
mod submission;
mod targets;
mod viewport;

pub use attachments::{
    ColorAttachment, DepthAttachment, LoadAction, RenderPassDescriptor, StencilAttachment,
    StoreAction,
};
pub use blit::BlitCommandEncoder;
pub use bundle::{RenderBundle, RenderBundleDescriptor, RenderBundleEncoder};
pub use command_buffer::CommandBuffer;
pub use compute::ComputeCommandEncoder;
pub use queue::CommandQueue;
pub use render::RenderEncoder;
pub use render_pass::RenderCommandEncoder;
pub use submission::Submission;
pub(crate) use targets::Targets;
pub use viewport::{ScissorRect, Viewport};
