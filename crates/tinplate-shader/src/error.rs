use std::fmt::Write;

/// Why a shader was refused. The text is complete and ready to show.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum ShaderError {
    /// The shader has a mistake.
    #[error("{0}")]
    Invalid(String),
    /// The shader is past one of the size limits.
    #[error("{0}")]
    Limit(String),
    /// The shader is valid, but cannot be made to run.
    #[error("{0}")]
    Unsupported(String),
    /// The shader is valid, but needs more than the capabilities that it was checked against.
    #[error("{report}")]
    Lacking {
        /// Those that are missing.
        capabilities: naga::valid::Capabilities,
        /// Where the shader first needs one.
        report: String,
    },
    /// A function or constant of that name does not exist.
    #[error("{0}")]
    NotFound(String),
    /// The kernel's `@workgroup_size` is not the size that it was dispatched with.
    #[error("{0}")]
    GroupSize(String),
}

/// An error's message followed by those of its causes.
pub(crate) fn with_causes(error: &dyn std::error::Error) -> String {
    let mut text = error.to_string();
    for cause in std::iter::successors(error.source(), |cause| cause.source()) {
        let _ = write!(text, ": {cause}");
    }
    text
}
