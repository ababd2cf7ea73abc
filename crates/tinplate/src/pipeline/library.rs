use std::fmt;
use std::sync::Arc;

use naga::ShaderStage;
use tinplate_shader::{self as shader, Interface};

use crate::device::Id;
use crate::error::{Call, ensure, error};
use crate::{Device, Error, FunctionConstantValues, MeshDescriptor, Result, VertexDescriptor};

/// Checked WGSL, from which [`Function`]s are taken by name.
///
/// A resource's `@binding` is its index in the table for its kind, and its `@group` plays no part.
/// A kernel may take `@location` inputs, which are its stage-in attributes.
#[doc(alias = "MTLLibrary")]
#[derive(Clone)]
pub struct Library {
    owner: Id,
    inner: Arc<shader::Library>,
}

impl Device {
    /// Parses and checks WGSL. An error quotes the line at fault.
    #[doc(alias = "newLibraryWithSource:options:error:")]
    #[track_caller]
    pub fn new_library_with_source(&self, wgsl: &str) -> Result<Library> {
        let library = shader::Library::from_source(wgsl, self.capabilities().shader_capabilities());
        Call::here("new_library_with_source").run(|| Library::new(self, library))
    }

    /// Checks a module from any of naga's front ends, or from a shader composer.
    #[track_caller]
    pub fn new_library_with_module(&self, module: naga::Module) -> Result<Library> {
        let library =
            shader::Library::from_module(module, self.capabilities().shader_capabilities());
        Call::here("new_library_with_module").run(|| Library::new(self, library))
    }
}

impl Library {
    fn new(device: &Device, library: Result<shader::Library, shader::ShaderError>) -> Result<Self> {
        let library = library.map_err(|error| match error {
            shader::ShaderError::Lacking {
                capabilities,
                report,
            } => {
                let lack = device.capabilities().explain_lack(capabilities);
                error!(Unsupported, "{lack}\n{report}")
            }
            other => Error::from_shader(other),
        })?;
        Ok(Self {
            owner: device.0.id,
            inner: Arc::new(library),
        })
    }

    /// The names of its entry points, in source order.
    #[doc(alias = "functionNames")]
    pub fn function_names(&self) -> impl Iterator<Item = &str> {
        self.inner.function_names()
    }

    /// The entry point of that name, with its overrides at their defaults.
    #[doc(alias = "newFunctionWithName:")]
    #[track_caller]
    pub fn get_function(&self, name: &str) -> Result<Function> {
        Call::here("get_function").run(|| self.function(name, &[]))
    }

    /// The entry point of that name, with values for its overrides. The values may include
    /// overrides that only the library's other functions use.
    #[doc(alias = "newFunctionWithName:constantValues:error:")]
    #[track_caller]
    pub fn get_function_with_constants(
        &self,
        name: &str,
        constants: &FunctionConstantValues,
    ) -> Result<Function> {
        Call::here("get_function_with_constants").run(|| self.function(name, &constants.0))
    }

    fn function(&self, name: &str, constants: &[(String, f64)]) -> Result<Function> {
        let inner = self
            .inner
            .function(name, constants)
            .map_err(Error::from_shader)?;
        let function_type = match inner.interface().stage {
            ShaderStage::Vertex => FunctionType::Vertex,
            ShaderStage::Fragment => FunctionType::Fragment,
            ShaderStage::Compute => FunctionType::Kernel,
            stage => {
                return Err(error!(
                    Unsupported,
                    "`{name}` is a {stage:?} shader; use a vertex, fragment or compute entry point"
                ));
            }
        };
        Ok(Function {
            owner: self.owner,
            function_type,
            inner: Arc::new(inner),
        })
    }
}

impl fmt::Debug for Library {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Library{:?}", self.function_names().collect::<Vec<_>>())
    }
}

/// One entry point of a [`Library`].
#[doc(alias = "MTLFunction")]
#[derive(Clone)]
pub struct Function {
    owner: Id,
    function_type: FunctionType,
    pub(crate) inner: Arc<shader::Function>,
}

/// The stage that a [`Function`] runs in.
#[doc(alias = "MTLFunctionType")]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FunctionType {
    /// `@vertex`.
    Vertex,
    /// `@fragment`.
    Fragment,
    /// `@compute`.
    Kernel,
}

/// A `@location` input of a [`Function`].
#[doc(alias = "MTLAttribute", alias = "MTLVertexAttribute")]
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct StageInput {
    /// The name of the parameter or struct member.
    pub name: String,
    /// Its location.
    pub location: u32,
    /// Its type, as WGSL spells it.
    pub type_name: String,
}

impl Function {
    /// The entry point's name.
    pub fn name(&self) -> &str {
        &self.interface().name
    }

    /// Its stage.
    #[doc(alias = "functionType")]
    pub fn function_type(&self) -> FunctionType {
        self.function_type
    }

    /// Its `@location` inputs, in source order.
    #[doc(alias = "stageInputAttributes", alias = "vertexAttributes")]
    pub fn stage_inputs(&self) -> Vec<StageInput> {
        let inputs = self.interface().inputs.iter().map(|input| StageInput {
            name: input.name.clone(),
            location: input.location,
            type_name: input.type_name.clone(),
        });
        inputs.collect()
    }

    /// A descriptor that feeds each of this function's inputs from the mesh's attribute of the same
    /// name, whatever their order.
    #[track_caller]
    pub fn vertex_descriptor_for(&self, mesh: &MeshDescriptor) -> Result<VertexDescriptor> {
        let inputs = self.interface().inputs.iter();
        let matched =
            mesh.to_vertex_descriptor_for(inputs.map(|input| (&*input.name, input.location)));
        Call::here("vertex_descriptor_for")
            .run(|| matched.map_err(|cause| error!(NotFound, "for {self}: {cause}")))
    }

    pub(crate) fn interface(&self) -> &Interface {
        self.inner.interface()
    }

    /// Checks that this can be the `expected` stage of a pipeline on `device`.
    pub(crate) fn check_use(&self, device: &Device, expected: FunctionType) -> Result<()> {
        device.check_owner(self.owner, self)?;
        ensure!(
            self.function_type == expected,
            InvalidDescriptor,
            "{self} is given where a {} function belongs; give one of those",
            expected.word()
        );
        let nesting = self.inner.nesting();
        if let Some(limit) = device.nesting_limit().filter(|&limit| nesting > limit) {
            return Err(error!(
                LimitExceeded,
                "{self} nests {nesting} branches and loops, counting each `else if`, and this \
                 driver's limit is {limit}; use `switch` for a long chain"
            ));
        }
        let mut constants = self.interface().constants.iter();
        match constants.find(|constant| !constant.has_value && !constant.is_group_size) {
            Some(constant) => Err(error!(
                InvalidDescriptor,
                "{self} uses the override `{}`, which has no default; give it a value with \
                 get_function_with_constants",
                constant.name
            )),
            None => Ok(()),
        }
    }
}

impl FunctionType {
    /// What errors call the stage and its tables.
    pub(crate) fn word(self) -> &'static str {
        match self {
            Self::Vertex => "vertex",
            Self::Fragment => "fragment",
            Self::Kernel => "compute",
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "the {} function `{}`",
            self.function_type.word(),
            self.name()
        )
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Function({:?} {})", self.function_type, self.name())
    }
}

#[cfg(test)]
impl super::Signature {
    /// That of every function in some WGSL, in order, with no device behind it.
    pub(crate) fn of_source(wgsl: &str, capabilities: &crate::device::Capabilities) -> Self {
        let library = shader::Library::from_source(wgsl, capabilities.shader_capabilities());
        let library = Library {
            owner: Id::new(),
            inner: Arc::new(library.unwrap()),
        };
        let names = library.function_names();
        let functions = Vec::from_iter(names.map(|name| library.get_function(name).unwrap()));
        let stages = functions
            .iter()
            .map(|function| super::signature::StageDescriptor {
                function,
                indices: &[],
                vertices: None,
            });
        Self::new(
            Default::default(),
            &Vec::from_iter(stages),
            capabilities,
            None,
        )
        .unwrap()
    }
}
