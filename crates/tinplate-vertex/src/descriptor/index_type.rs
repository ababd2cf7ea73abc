//! The width of an index.

/// The type of the indices of an indexed draw or an indexed grid step.
///
/// ```
/// assert_eq!(tinplate_vertex::IndexType::UInt16.size(), 2);
/// ```
#[doc(alias = "MTLIndexType")]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum IndexType {
    /// Each index is a `u16`.
    #[doc(alias = "MTLIndexTypeUInt16")]
    #[default]
    UInt16,
    /// Each index is a `u32`.
    #[doc(alias = "MTLIndexTypeUInt32")]
    UInt32,
}

impl IndexType {
    /// The bytes that one index takes.
    pub const fn size(self) -> u32 {
        match self {
            Self::UInt16 => 2,
            Self::UInt32 => 4,
        }
    }
}
