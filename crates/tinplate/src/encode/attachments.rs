//! What a render pass draws into, as the user describes it.

use std::collections::BTreeMap;

use crate::Texture;
use crate::error::Label;

/// What an attachment holds when its pass starts.
#[doc(alias = "MTLLoadAction")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum LoadAction {
    /// Anything, as the pass will cover it.
    DontCare,
    /// What it held before.
    Load,
    /// Its clear value.
    Clear,
}

/// What an attachment holds when its pass ends. A resolve texture is written either way.
#[doc(alias = "MTLStoreAction")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StoreAction {
    /// Anything, as nothing will read it.
    DontCare,
    /// What was drawn.
    Store,
}

/// One slice of one level of a texture, and what a pass does at its ends.
#[derive(Clone, Debug)]
pub(super) struct Attachment<V> {
    pub texture: Texture,
    pub level: u32,
    pub slice: u32,
    pub load: LoadAction,
    pub store: StoreAction,
    pub clear: V,
    pub resolve: Option<Texture>,
}

macro_rules! attachment {
    ($(#[$attribute:meta])* $name:ident, $value:ty, $load:ident, $clear:expr, $selector:literal) => {
        $(#[$attribute])*
        #[derive(Clone, Debug)]
        #[must_use]
        pub struct $name(pub(super) Attachment<$value>);

        impl $name {
            /// Level 0 and slice 0 of a texture.
            pub fn new(texture: &Texture) -> Self {
                Self(Attachment {
                    texture: texture.clone(),
                    level: 0,
                    slice: 0,
                    load: LoadAction::$load,
                    store: StoreAction::Store,
                    clear: $clear,
                    resolve: None,
                })
            }

            /// Clears it to this value when the pass starts.
            #[doc(alias = $selector)]
            pub fn clear(mut self, value: $value) -> Self {
                (self.0.load, self.0.clear) = (LoadAction::Clear, value);
                self
            }

            /// What it holds when the pass starts.
            #[doc(alias = "loadAction")]
            pub fn load_action(mut self, action: LoadAction) -> Self {
                self.0.load = action;
                self
            }

            /// What it holds when the pass ends.
            #[doc(alias = "storeAction")]
            pub fn store_action(mut self, action: StoreAction) -> Self {
                self.0.store = action;
                self
            }

            /// The mip level to draw into.
            pub fn level(mut self, level: u32) -> Self {
                self.0.level = level;
                self
            }

            /// The array slice, cube face or depth plane to draw into.
            #[doc(alias = "depthPlane")]
            pub fn slice(mut self, slice: u32) -> Self {
                self.0.slice = slice;
                self
            }
        }
    };
}

attachment!(
    /// A colour target. By default it keeps what it held, and is stored.
    #[doc(alias = "MTLRenderPassColorAttachmentDescriptor")]
    ColorAttachment, [f64; 4], Load, [0.0, 0.0, 0.0, 1.0], "clearColor"
);
attachment!(
    /// A depth target. By default it is cleared to 1, and is stored.
    #[doc(alias = "MTLRenderPassDepthAttachmentDescriptor")]
    DepthAttachment, f32, Clear, 1.0, "clearDepth"
);
attachment!(
    /// A stencil target. By default it is cleared to 0, and is stored.
    #[doc(alias = "MTLRenderPassStencilAttachmentDescriptor")]
    StencilAttachment, u32, Clear, 0, "clearStencil"
);

impl ColorAttachment {
    /// Averages the samples into a texture of the same format and size when the pass ends. Give a
    /// [view](Texture::new_texture_view) to resolve into another level or slice.
    #[doc(alias = "resolveTexture", alias = "MTLStoreActionMultisampleResolve")]
    pub fn resolve_texture(mut self, texture: &Texture) -> Self {
        self.0.resolve = Some(texture.clone());
        self
    }
}

/// The attachments of a render pass. They must have one size and one sample count.
#[doc(alias = "MTLRenderPassDescriptor")]
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct RenderPassDescriptor {
    pub(super) label: Label,
    pub(super) colors: BTreeMap<u32, ColorAttachment>,
    pub(super) depth: Option<DepthAttachment>,
    pub(super) stencil: Option<StencilAttachment>,
}

impl RenderPassDescriptor {
    /// No attachments.
    pub fn new() -> Self {
        Self::default()
    }

    /// The pass's name in GPU debuggers.
    pub fn label(mut self, label: &str) -> Self {
        self.label = Label::new(label);
        self
    }

    /// The target of the fragment function's `@location(index)`.
    #[doc(alias = "colorAttachments")]
    pub fn color_attachment(mut self, index: u32, attachment: ColorAttachment) -> Self {
        self.colors.insert(index, attachment);
        self
    }

    /// The target of depth tests.
    #[doc(alias = "depthAttachment")]
    pub fn depth_attachment(mut self, attachment: DepthAttachment) -> Self {
        self.depth = Some(attachment);
        self
    }

    /// The target of stencil tests. With a depth attachment too, the two must be one texture. A half
    /// of such a texture that is not attached keeps what it held.
    #[doc(alias = "stencilAttachment")]
    pub fn stencil_attachment(mut self, attachment: StencilAttachment) -> Self {
        self.stencil = Some(attachment);
        self
    }
}
