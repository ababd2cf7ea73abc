use std::fmt;
use std::sync::Arc;

use tinplate_shader::Grid;

use super::signature::StageDescriptor;
use super::{Pipeline, Signature};
use crate::error::{Call, Label, ensure};
use crate::plan::{Launch, Request};
use crate::{Argument, Device, Function, FunctionType, GeneratedShader, Result, VertexDescriptor};

/// How to make a [`ComputePipelineState`].
#[doc(alias = "MTLComputePipelineDescriptor")]
#[derive(Clone, Debug)]
#[must_use]
pub struct ComputePipelineDescriptor {
    label: Label,
    function: Function,
    stage_input: Option<VertexDescriptor>,
    indices: Vec<(String, u32)>,
}

impl ComputePipelineDescriptor {
    /// A pipeline that runs this kernel.
    #[doc(alias = "computeFunction")]
    pub fn new(function: &Function) -> Self {
        Self {
            label: Label::default(),
            function: function.clone(),
            stage_input: None,
            indices: Vec::new(),
        }
    }

    /// Its name in errors and GPU debuggers.
    pub fn label(mut self, label: &str) -> Self {
        self.label = Label::new(label);
        self
    }

    /// Where the kernel's `@location` inputs come from.
    #[doc(alias = "stageInputDescriptor")]
    pub fn stage_input_descriptor(mut self, descriptor: &VertexDescriptor) -> Self {
        self.stage_input = Some(descriptor.clone());
        self
    }

    /// Puts the WGSL variable `name` at another index of its table than its `@binding`.
    pub fn argument_index(mut self, index: u32, name: &str) -> Self {
        self.indices.push((name.to_owned(), index));
        self
    }
}

/// A kernel, ready to dispatch.
///
/// Unless an override decides its group size, it holds the variant for well-aligned buffers from the
/// start. It compiles others when commands first need them;
/// [`CommandBuffer::precompile`](crate::CommandBuffer::precompile) does that early.
#[doc(alias = "MTLComputePipelineState")]
#[derive(Clone)]
pub struct ComputePipelineState(pub(crate) Arc<Pipeline>);

impl Device {
    /// Makes a pipeline from a kernel that has no stage-in attributes.
    #[doc(alias = "newComputePipelineStateWithFunction:error:")]
    #[track_caller]
    pub fn new_compute_pipeline_state_with_function(
        &self,
        function: &Function,
    ) -> Result<ComputePipelineState> {
        let descriptor = ComputePipelineDescriptor::new(function);
        Call::here("new_compute_pipeline_state_with_function")
            .run(|| ComputePipelineState::new(self, &descriptor))
    }

    /// Makes a pipeline from a descriptor.
    #[doc(alias = "newComputePipelineStateWithDescriptor:options:reflection:error:")]
    #[track_caller]
    pub fn new_compute_pipeline_state(
        &self,
        descriptor: &ComputePipelineDescriptor,
    ) -> Result<ComputePipelineState> {
        Call::here("new_compute_pipeline_state").run(|| ComputePipelineState::new(self, descriptor))
    }
}

impl ComputePipelineState {
    fn new(device: &Device, descriptor: &ComputePipelineDescriptor) -> Result<Self> {
        let (function, capabilities) = (&descriptor.function, device.capabilities());
        function.check_use(device, FunctionType::Kernel)?;
        capabilities.require(wgpu::DownlevelFlags::COMPUTE_SHADERS, "kernels")?;
        let stage = StageDescriptor {
            function,
            indices: &descriptor.indices,
            vertices: descriptor.stage_input.as_ref(),
        };
        let label = descriptor.label.clone();
        let signature = Signature::new(label, &[stage], capabilities, device.0.options.strict)?;
        let pipeline = Pipeline::new(device, signature, None);

        let interface = function.interface();
        let literal = interface.group_size.map(|axis| axis.unwrap_or(1));
        check_group_size(function, literal, device.limits())?;
        let launch = Launch::Dispatch {
            grid: Grid::Native,
            group_size: (!interface.group_size.contains(&None)).then_some(literal),
            edge_size: None,
        };
        if interface.group_size.contains(&None) {
            // There is nothing to compile until a dispatch gives the size.
            Request::likeliest(&pipeline.signature, launch, capabilities)?;
        } else {
            pipeline.likeliest_variant(device, launch)?;
        }
        Ok(Self(pipeline))
    }

    /// Its name in errors and GPU debuggers.
    pub fn label(&self) -> Option<&str> {
        self.0.signature.label.get()
    }

    /// The buffers, and then the textures and samplers, that the kernel uses.
    #[doc(alias = "MTLComputePipelineReflection", alias = "bindings")]
    pub fn arguments(&self) -> &[Argument] {
        &self.0.signature.stages[0].arguments
    }

    /// The kernel's `@workgroup_size`, with `None` for each axis that an override decides.
    #[doc(alias = "requiredThreadsPerThreadgroup")]
    pub fn threads_per_threadgroup(&self) -> [Option<u32>; 3] {
        self.0.signature.stages[0].function.interface().group_size
    }

    /// The shader of each variant that it holds, the most recently used first.
    pub fn generated_shaders(&self) -> Vec<GeneratedShader> {
        self.0.generated_shaders()
    }
}

impl fmt::Debug for ComputePipelineState {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ComputePipelineState({})", self.0)
    }
}

/// Checks threads per group against the kernel's literal axes and the device.
pub(crate) fn check_group_size(
    function: &Function,
    size: [u32; 3],
    limits: &wgpu::Limits,
) -> Result<()> {
    let declared = function.interface().group_size;
    ensure!(
        (0..3).all(|axis| declared[axis].map_or(size[axis] > 0, |literal| literal == size[axis])),
        GroupSizeMismatch,
        "the threads per group are {size:?}, but {function} has @workgroup_size({}); give that \
         size, or declare the axes with `override`",
        declared
            .map(|axis| axis.map_or("1 or more".to_owned(), |n| n.to_string()))
            .join(", ")
    );
    let most = [
        limits.max_compute_workgroup_size_x,
        limits.max_compute_workgroup_size_y,
        limits.max_compute_workgroup_size_z,
    ];
    let total = limits.max_compute_invocations_per_workgroup;
    ensure!(
        (0..3).all(|axis| size[axis] <= most[axis])
            && size.map(u64::from).iter().product::<u64>() <= total.into(),
        LimitExceeded,
        "{function} has {size:?} threads per group; the device allows {most:?} on the axes, and its \
         max_compute_invocations_per_workgroup is {total}; use smaller groups"
    );
    Ok(())
}
