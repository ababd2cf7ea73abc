//! How a buffer is divided into elements, and which element each vertex or thread reads.

/// Which element of a buffer a vertex or a kernel thread reads.
///
/// Below, `rate` is the layout's step rate. In a kernel, `origin` is the origin of the stage-in
/// region on the step's axis, which is 0 unless a region is set.
///
/// ```
/// use tinplate_vertex::{BufferLayout, StepFunction};
///
/// // Instances 0 to 2 read the first element, 3 to 5 the second, and so on.
/// let layout = BufferLayout::new(16).step(StepFunction::PerInstance, 3);
/// assert_eq!(layout.step_function(), StepFunction::PerInstance);
/// ```
#[doc(alias("MTLVertexStepFunction", "MTLStepFunction"))]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum StepFunction {
    /// Always the first element. The rate must be 0.
    #[doc(alias("MTLVertexStepFunctionConstant", "MTLStepFunctionConstant"))]
    Constant,
    /// The vertex index, counting the base vertex. A kernel treats it as [`GridX`](Self::GridX).
    #[doc(alias("MTLVertexStepFunctionPerVertex", "MTLStepFunctionPerVertex"))]
    #[default]
    PerVertex,
    /// `base_instance + (instance_index - base_instance) / rate`. A kernel treats it as
    /// [`GridY`](Self::GridY).
    #[doc(alias("MTLVertexStepFunctionPerInstance", "MTLStepFunctionPerInstance"))]
    PerInstance,
    /// `origin + x / rate`, for the thread at `x` in a kernel's grid.
    #[doc(alias = "MTLStepFunctionThreadPositionInGridX")]
    GridX,
    /// `origin + y / rate`, for the thread at `y` in a kernel's grid.
    #[doc(alias = "MTLStepFunctionThreadPositionInGridY")]
    GridY,
    /// `origin + indices[x / rate]`, with the indices that
    /// [`VertexDescriptor::index_buffer`](crate::VertexDescriptor::index_buffer) names.
    #[doc(alias = "MTLStepFunctionThreadPositionInGridXIndexed")]
    GridXIndexed,
    /// `origin + indices[y / rate]`, with the same indices as [`GridXIndexed`](Self::GridXIndexed).
    #[doc(alias = "MTLStepFunctionThreadPositionInGridYIndexed")]
    GridYIndexed,
}

/// The stride and step of one buffer of a [`VertexDescriptor`](crate::VertexDescriptor).
///
/// ```
/// use tinplate_vertex::{BufferLayout, StepFunction};
///
/// assert_eq!(BufferLayout::new(12).stride(), Some(12));
///
/// let layout = BufferLayout::dynamic().step(StepFunction::GridX, 2);
/// assert_eq!((layout.stride(), layout.step_rate()), (None, 2));
/// ```
#[doc(alias("MTLVertexBufferLayoutDescriptor", "MTLBufferLayoutDescriptor"))]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct BufferLayout {
    stride: Option<u32>,
    step_function: StepFunction,
    step_rate: u32,
}

impl BufferLayout {
    /// One element for each vertex, `stride` bytes apart. The stride needs no alignment.
    pub const fn new(stride: u32) -> Self {
        Self {
            stride: Some(stride),
            ..Self::dynamic()
        }
    }

    /// One element for each vertex, at a stride that is given when the buffer is bound.
    #[doc(alias = "MTLBufferLayoutStrideDynamic")]
    pub const fn dynamic() -> Self {
        Self {
            stride: None,
            step_function: StepFunction::PerVertex,
            step_rate: 1,
        }
    }

    /// Sets how elements are picked. Making a pipeline fails unless the rate is 0 for
    /// [`StepFunction::Constant`] and at least 1 for the other functions. In a draw,
    /// [`StepFunction::PerVertex`] takes only 1.
    #[doc(alias("setStepFunction:", "setStepRate:"))]
    #[must_use]
    pub const fn step(mut self, function: StepFunction, rate: u32) -> Self {
        self.step_function = function;
        self.step_rate = rate;
        self
    }

    /// The bytes from one element to the next, or `None` if the layout is dynamic.
    pub const fn stride(&self) -> Option<u32> {
        self.stride
    }

    /// How elements are picked.
    #[doc(alias = "stepFunction")]
    pub const fn step_function(&self) -> StepFunction {
        self.step_function
    }

    /// How many consecutive instances or threads share an element.
    #[doc(alias = "stepRate")]
    pub const fn step_rate(&self) -> u32 {
        self.step_rate
    }
}
