use naga::proc::Layouter;
use naga::valid::FunctionInfo;
use naga::{Binding, BuiltIn, Handle, Module, Scalar, ShaderStage, Type, TypeInner};

use super::derivatives::differentiates_buffers;
use super::resources::resources;
use super::type_name;
use crate::error::with_causes;
use crate::{BufferArgument, ImageArgument, ShaderError, passes};

/// Everything about a function that binding and planning depend on.
#[derive(Debug)]
pub struct Interface {
    /// The entry point's name.
    pub name: String,
    /// Its stage.
    pub stage: ShaderStage,
    /// The buffers that it uses, in source order.
    pub buffers: Vec<BufferArgument>,
    /// The textures and samplers that it uses, in source order.
    pub images: Vec<ImageArgument>,
    /// Each texture and sampler that are used together, as positions in `images`.
    pub sampled: Vec<(usize, usize)>,
    /// Its `@location` inputs.
    pub inputs: Vec<Varying>,
    /// Its `@location` outputs.
    pub outputs: Vec<Varying>,
    /// The built-ins that it takes or gives.
    pub built_ins: Vec<BuiltIn>,
    /// The overrides that it uses.
    pub constants: Vec<FunctionConstant>,
    /// Its `@workgroup_size`, with `None` for the axes that depend on an override.
    pub group_size: [Option<u32>; 3],
    /// Whether its threads wait for each other, so that none of a group may leave early.
    pub synchronizes: bool,
    /// Whether it compares between pixels, itself or to choose a mip level, a value that may
    /// depend on a buffer.
    pub differentiates_buffers: bool,
}

/// An input or output with a `@location`.
#[derive(Clone, Debug)]
pub struct Varying {
    /// The parameter's or member's name.
    pub name: String,
    /// Its location.
    pub location: u32,
    /// Its type, as WGSL spells it.
    pub type_name: String,
    /// Its scalar type.
    pub scalar: Scalar,
    /// How many scalars it has.
    pub components: u32,
    /// How it is interpolated.
    pub interpolation: (Option<naga::Interpolation>, Option<naga::Sampling>),
}

/// An `override` that a function uses.
#[derive(Clone, Debug)]
pub struct FunctionConstant {
    /// Its name.
    pub name: String,
    /// Whether it has a default, or was given a value.
    pub has_value: bool,
    /// Whether it is an axis of `@workgroup_size`, which a dispatch gives a value.
    pub is_group_size: bool,
}

/// A value that crosses a stage's boundary: a parameter, a result, or a member of either.
pub(crate) struct Field {
    pub name: Option<String>,
    pub ty: Handle<Type>,
    pub binding: Binding,
}

/// The fields of a parameter or result: itself if it has a binding, otherwise its members.
pub(crate) fn fields(
    module: &Module,
    name: Option<&String>,
    ty: Handle<Type>,
    binding: Option<&Binding>,
) -> Vec<Field> {
    let field = |name: Option<&String>, ty, binding: &Binding| Field {
        name: name.cloned(),
        ty,
        binding: binding.clone(),
    };
    match (binding, module.types.get_handle(ty).map(|ty| &ty.inner)) {
        (Some(binding), _) => vec![field(name, ty, binding)],
        (None, Ok(TypeInner::Struct { members, .. })) => members
            .iter()
            .filter_map(|m| Some(field(m.name.as_ref(), m.ty, m.binding.as_ref()?)))
            .collect(),
        _ => Vec::new(),
    }
}

impl Interface {
    pub(crate) fn new(
        module: &Module,
        info: &FunctionInfo,
        values: &[(String, f64)],
    ) -> Result<Self, ShaderError> {
        let entry = &module.entry_points[0];
        let mut layouter = Layouter::default();
        layouter
            .update(module.to_ctx())
            .map_err(|error| ShaderError::Invalid(with_causes(&error)))?;
        let (buffers, images) = resources(module, info, &layouter)?;
        let position = |global| images.iter().position(|image| image.global == global);
        let pairs = info.sampling_set.iter();
        let mut sampled: Vec<_> = pairs
            .filter_map(|pair| position(pair.image).zip(position(pair.sampler)))
            .collect();
        sampled.sort_unstable();

        let function = &entry.function;
        let mut built_ins = Vec::new();
        let arguments = function.arguments.iter();
        let inputs =
            arguments.flat_map(|a| fields(module, a.name.as_ref(), a.ty, a.binding.as_ref()));
        let inputs = varyings(module, inputs, &mut built_ins)?;
        for (position, input) in inputs.iter().enumerate() {
            if let Some(other) = inputs[..position]
                .iter()
                .find(|o| o.location == input.location)
            {
                return Err(ShaderError::Invalid(format!(
                    "the inputs `{}` and `{}` of `{}` are both at @location({}); give each its own",
                    other.name, input.name, entry.name, input.location
                )));
            }
        }
        let result = function.result.iter();
        let outputs = result.flat_map(|r| fields(module, None, r.ty, r.binding.as_ref()));
        let outputs = varyings(module, outputs, &mut built_ins)?;

        let axes = passes::group_size_overrides(module);
        let constants = module.overrides.iter().filter_map(|(handle, constant)| {
            let key = passes::constant_key(constant)?;
            Some(FunctionConstant {
                has_value: constant.init.is_some() || values.iter().any(|(other, _)| *other == key),
                name: constant.name.clone().unwrap_or(key),
                is_group_size: axes.contains(&Some(handle)),
            })
        });
        let overridden = entry.workgroup_size_overrides.unwrap_or_default();
        Ok(Self {
            name: entry.name.clone(),
            stage: entry.stage,
            buffers,
            sampled,
            images,
            inputs,
            outputs,
            built_ins,
            constants: constants.collect(),
            group_size: [0, 1, 2].map(|axis| {
                let literal = overridden[axis].is_none();
                literal.then_some(entry.workgroup_size[axis])
            }),
            differentiates_buffers: differentiates_buffers(module),
            synchronizes: passes::synchronizes(module),
        })
    }
}

/// Sorts fields into those with a location, which it returns, and the built-ins.
fn varyings(
    module: &Module,
    fields: impl Iterator<Item = Field>,
    built_ins: &mut Vec<BuiltIn>,
) -> Result<Vec<Varying>, ShaderError> {
    let mut varyings = Vec::new();
    for field in fields {
        match field.binding {
            Binding::BuiltIn(built_in) => built_ins.push(built_in),
            Binding::Location {
                location,
                interpolation,
                sampling,
                ..
            } => {
                let name = field.name.unwrap_or_default();
                let type_name = type_name(module, field.ty);
                let shape = module.types[field.ty].inner.vector_size_and_scalar();
                let Some((size, scalar)) = shape.filter(|shape| shape.1 != Scalar::BOOL) else {
                    return Err(ShaderError::Invalid(format!(
                        "`{name}` at @location({location}) has the type {type_name}; \
                         it must be a number or a vector of numbers"
                    )));
                };
                varyings.push(Varying {
                    name,
                    location,
                    type_name,
                    scalar,
                    components: size.map_or(1, u32::from),
                    interpolation: (interpolation, sampling),
                });
            }
        }
    }
    Ok(varyings)
}
