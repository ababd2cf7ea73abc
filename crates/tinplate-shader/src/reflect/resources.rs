//! The global variables of a function, as the rewrites and the planner need them.

use naga::valid::{FunctionInfo, GlobalUse};
use naga::{
    AddressSpace, ArraySize, GlobalVariable, Handle, ImageClass, Module, ShaderStage,
    StorageAccess, Type, TypeInner,
};

use super::Contents;
use crate::{Argument, ArgumentAccess, ArgumentKind, DataType, LayoutRules, ShaderError};

/// A uniform or storage variable.
#[derive(Clone, Debug)]
pub struct BufferArgument {
    /// What users see of it.
    pub argument: Argument,
    /// The size of its type, with a runtime array of one element, and padding to its alignment.
    pub padded_size: u32,
    /// The bytes in an element of the runtime array that it is or ends in.
    pub runtime_stride: Option<u32>,
    /// The type and stride that make its buffer an array: its elements if it is a runtime array,
    /// itself if its size is fixed. A struct that ends in a runtime array has none.
    pub element: Option<(Handle<Type>, u32)>,
    /// What its offset must be a multiple of.
    pub offset_multiple: u32,
    /// The bytes in one step of an address on the word path.
    pub grain: u32,
    /// Which of GLSL's layouts it fits.
    pub rules: LayoutRules,
    /// It has atomics but is bound read-only, which only the word path can express.
    pub needs_words: bool,
    pub(crate) global: Handle<GlobalVariable>,
}

/// A texture or sampler variable.
#[derive(Clone, Debug)]
pub struct ImageArgument {
    /// What users see of it.
    pub argument: Argument,
    /// Its image or sampler type.
    pub ty: TypeInner,
    pub(crate) global: Handle<GlobalVariable>,
}

impl BufferArgument {
    /// The argument, at another index of its table.
    pub fn at_index(&self, index: u32) -> Argument {
        Argument {
            index,
            ..self.argument.clone()
        }
    }
}

impl ImageArgument {
    /// The argument, at another index of its table.
    pub fn at_index(&self, index: u32) -> Argument {
        Argument {
            index,
            ..self.argument.clone()
        }
    }
}

/// Reads the resources of a module that holds only what its one entry point uses.
pub(super) fn resources(
    module: &Module,
    info: &FunctionInfo,
    layouter: &naga::proc::Layouter,
) -> Result<(Vec<BufferArgument>, Vec<ImageArgument>), ShaderError> {
    let types = DataType::all(module, layouter);
    let (mut buffers, mut images) = (Vec::new(), Vec::new());
    for (global, variable) in module.global_variables.iter() {
        let name = variable.name.clone().unwrap_or_default();
        let inner = &module.types[variable.ty].inner;
        let (kind, mut access) = match (variable.space, inner) {
            (AddressSpace::Private | AddressSpace::WorkGroup, _) => continue,
            (AddressSpace::Uniform, _) => (ArgumentKind::UniformBuffer, StorageAccess::LOAD),
            (AddressSpace::Storage { access }, _) => (ArgumentKind::StorageBuffer, access),
            (_, TypeInner::Sampler { .. }) => (ArgumentKind::Sampler, StorageAccess::LOAD),
            (_, TypeInner::Image { class, .. }) => match *class {
                ImageClass::Storage { access, .. } => (ArgumentKind::StorageTexture, access),
                _ => (ArgumentKind::Texture, StorageAccess::LOAD),
            },
            _ => {
                return Err(ShaderError::Unsupported(format!(
                    "`{name}` is not a buffer, texture or sampler, so no table can hold it"
                )));
            }
        };
        if module.entry_points[0].stage == ShaderStage::Vertex {
            let writes = info[global].intersects(GlobalUse::WRITE | GlobalUse::ATOMIC);
            if kind == ArgumentKind::StorageBuffer && !writes {
                // A variable that a kernel of the library writes is often read by a vertex function.
                access = StorageAccess::LOAD;
            } else if access != StorageAccess::LOAD {
                return Err(ShaderError::Unsupported(format!(
                    "the vertex function can write `{name}`, but WebGPU allows no writes in the \
                     vertex stage; write it in a kernel before the pass, or in the fragment function"
                )));
            }
        }
        let argument = Argument {
            name,
            index: variable.binding.map_or(0, |binding| binding.binding),
            kind,
            access: match access {
                StorageAccess::LOAD => ArgumentAccess::Read,
                StorageAccess::STORE => ArgumentAccess::Write,
                _ => ArgumentAccess::ReadWrite,
            },
            data_type: types[variable.ty.index()].clone(),
        };
        if variable.space == AddressSpace::Handle {
            images.push(ImageArgument {
                argument,
                ty: inner.clone(),
                global,
            });
            continue;
        }
        let runtime_stride = runtime_stride(module, variable.ty);
        let contents = argument.data_type.contents();
        let grain = |narrow| if narrow { 2 } else { 4 };
        buffers.push(BufferArgument {
            padded_size: layouter[variable.ty].size,
            runtime_stride,
            element: match (inner, runtime_stride) {
                (_, None) => Some((variable.ty, layouter[variable.ty].to_stride())),
                (&TypeInner::Array { base, stride, .. }, _) => Some((base, stride)),
                _ => None,
            },
            offset_multiple: grain(Contents::NARROW.contains(contents)),
            grain: grain(contents.intersects(Contents::NARROW)),
            rules: argument.data_type.rules(),
            needs_words: access == StorageAccess::LOAD && contents.intersects(Contents::ATOMIC),
            argument,
            global,
        });
    }
    Ok((buffers, images))
}

fn runtime_stride(module: &Module, ty: Handle<Type>) -> Option<u32> {
    match module.types[ty].inner {
        TypeInner::Array {
            size: ArraySize::Dynamic,
            stride,
            ..
        } => Some(stride),
        TypeInner::Struct { ref members, .. } => runtime_stride(module, members.last()?.ty),
        _ => None,
    }
}
