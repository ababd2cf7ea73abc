use std::fmt;
use std::panic::Location;
use std::sync::Arc;

use tinplate_shader::ShaderError;

/// The result of every call that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A refusal. Its text names the call and its line, what was given, what is allowed, and the remedy.
/// Match on [`kind`](Self::kind): the wording may improve between releases.
#[derive(Clone)]
pub struct Error(Box<Details>);

#[derive(Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    call: Option<Call>,
}

/// What an [`Error`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// No GPU or driver fits the request.
    NoAdapter,
    /// The device is gone. Make a new one, and new resources on it.
    DeviceLost,
    /// The GPU or the host has no room for a resource.
    OutOfMemory,
    /// The GPU did not finish within [`DeviceOptions::wait_timeout`](crate::DeviceOptions::wait_timeout).
    Timeout,
    /// The device, or WebGPU itself, cannot do this.
    Unsupported,
    /// A size or count is past a limit of the device or of tinplate.
    LimitExceeded,
    /// A shader has a mistake.
    Shader,
    /// No function, override or variable has the name given.
    NotFound,
    /// Two resources that a function uses have one index in one table.
    DuplicateIndex,
    /// A descriptor is incomplete or contradicts itself or its functions.
    InvalidDescriptor,
    /// A value makes no sense for the call.
    InvalidArgument,
    /// An index is past the end of its table.
    IndexOutOfRange,
    /// A slot that is needed holds nothing.
    EmptySlot,
    /// An offset, range or region runs past the end of its resource.
    OutOfBounds,
    /// An offset is not a multiple of what its use requires.
    Misaligned,
    /// A binding has fewer bytes than its argument or stream needs.
    ShortBinding,
    /// A binding has more bytes than the device can bind. Use [`Buffer::slice`](crate::Buffer::slice).
    SpanTooLong,
    /// Two things that must be equally long are not.
    LengthMismatch,
    /// A stride was given where none belongs, or none where one does.
    StrideMismatch,
    /// More than 4,096 inline bytes.
    BytesTooLong,
    /// Inline bytes are bound to an argument that can be written.
    ReadOnly,
    /// A resource was made without a usage that the command needs.
    MissingUsage,
    /// A draw or dispatch came before any pipeline was set.
    NoPipeline,
    /// The threads per group are not the kernel's `@workgroup_size`.
    GroupSizeMismatch,
    /// A texture or sampler is not of the kind that its argument declares.
    TypeMismatch,
    /// The attachments of a pass do not fit each other, a pipeline, a bundle or a state.
    AttachmentMismatch,
    /// One command uses a resource in two ways that cannot be combined.
    UsageConflict,
    /// An object belongs to another device.
    WrongDevice,
    /// A size or count does not fit its integer type.
    Overflow,
    /// Metal itself would refuse this, and [strict mode](crate::DeviceOptions::strict) is on.
    Strict,
    /// A surface has no drawable for now, as when its window is hidden. Skip the frame.
    SurfaceUnavailable,
    /// The driver or browser refused something that tinplate had accepted.
    Backend,
}

impl Error {
    /// What the error is about.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where the refused call is in the caller's source.
    pub fn location(&self) -> Option<&'static Location<'static>> {
        self.0.call.map(|call| call.location)
    }

    #[cold]
    pub(crate) fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details {
            kind,
            message,
            call: None,
        }))
    }

    /// Attributes the error to a call. The outermost public call is the last to do so.
    pub(crate) fn at(mut self, call: Call) -> Self {
        self.0.call = Some(call);
        self
    }

    pub(crate) fn from_shader(error: ShaderError) -> Self {
        let kind = match error {
            ShaderError::Invalid(_) => ErrorKind::Shader,
            ShaderError::Limit(_) => ErrorKind::LimitExceeded,
            ShaderError::Unsupported(_) | ShaderError::Lacking { .. } => ErrorKind::Unsupported,
            ShaderError::NotFound(_) => ErrorKind::NotFound,
            ShaderError::GroupSize(_) => ErrorKind::GroupSizeMismatch,
        };
        Self::new(kind, error.to_string())
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(Call { name, location }) = self.0.call {
            write!(f, "{name} at {}:{}: ", location.file(), location.line())?;
        }
        f.write_str(&self.0.message)
    }
}

/// As readable as `Display`, since `unwrap` and `main` print this one.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {self}", self.0.kind)
    }
}

impl std::error::Error for Error {}

/// A public call, and where the user made it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Call {
    name: &'static str,
    location: &'static Location<'static>,
}

impl Call {
    #[inline]
    #[track_caller]
    pub fn here(name: &'static str) -> Self {
        Self {
            name,
            location: Location::caller(),
        }
    }

    pub fn is_at(self, other: Self) -> bool {
        self.location == other.location
    }

    /// Runs the body of the call, and attributes its error.
    pub fn run<T>(self, body: impl FnOnce() -> Result<T>) -> Result<T> {
        body().map_err(|error| error.at(self))
    }
}

/// An object's name for debuggers and errors. It displays as ` "name"`, or as nothing.
#[derive(Clone, Debug, Default)]
pub(crate) struct Label(Option<Arc<str>>);

impl Label {
    pub fn new(text: &str) -> Self {
        Self(Some(text.into()))
    }

    pub fn get(&self) -> Option<&str> {
        self.0.as_deref()
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().map_or(Ok(()), |text| write!(f, " \"{text}\""))
    }
}

/// Makes an [`Error`] of a kind, with a formatted message.
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns such an error unless a condition holds.
macro_rules! ensure {
    ($condition:expr, $($error:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::error!($($error)+));
        }
    };
}

pub(crate) use {ensure, error};
