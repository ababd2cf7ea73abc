//! In: a module with overrides. Out: one with their values folded in, and a literal group size.

use std::borrow::Cow;

use naga::back::PipelineConstants;
use naga::back::pipeline_constants::{PipelineConstantError, process_overrides};
use naga::compact::{KeepUnused, compact};
use naga::proc::IndexableLength;
use naga::{ArraySize, Expression, Handle, Module, Override, Scalar, TypeInner};

use crate::error::with_causes;
use crate::ir::array_type;
use crate::reflect::type_name;
use crate::{Function, ShaderError, Variant};

/// What naga calls an override. One that stands for an expression has no key.
pub(crate) fn constant_key(constant: &Override) -> Option<String> {
    let id = constant.id.map(|id| id.to_string());
    id.or_else(|| constant.name.clone())
}

/// Refuses a value that the override's type would have to truncate or could not hold.
pub(crate) fn check_constant(
    module: &Module,
    constant: &Override,
    value: f64,
) -> Result<(), ShaderError> {
    let whole = |least: f64, most: f64| value.fract() == 0.0 && (least..=most).contains(&value);
    let fits = match module.types[constant.ty].inner.scalar() {
        Some(Scalar::BOOL) => whole(0.0, 1.0),
        Some(Scalar::U32) => whole(0.0, u32::MAX.into()),
        Some(Scalar::I32) => whole(i32::MIN.into(), i32::MAX.into()),
        Some(Scalar::F16) => value.abs() <= 65504.0,
        Some(Scalar::F32) => value.abs() <= f32::MAX.into(),
        _ => value.is_finite(),
    };
    if fits {
        return Ok(());
    }
    Err(ShaderError::Invalid(format!(
        "the override `{}` has the type {}, which cannot hold {value}",
        constant.name.as_deref().unwrap_or_default(),
        type_name(module, constant.ty)
    )))
}

/// For each axis of `@workgroup_size`, the override that it names, if it is no more than a name.
pub(crate) fn group_size_overrides(module: &Module) -> [Option<Handle<Override>>; 3] {
    let axes = module.entry_points[0].workgroup_size_overrides;
    axes.unwrap_or_default()
        .map(|axis| match module.global_expressions[axis?] {
            Expression::Override(handle) => constant_key(&module.overrides[handle]).map(|_| handle),
            _ => None,
        })
}

pub(super) fn resolve(
    module: &mut Module,
    function: &Function,
    variant: &Variant,
) -> Result<(), ShaderError> {
    if !module.overrides.is_empty() {
        let mut values = PipelineConstants::default();
        let sizes = variant.group_size.into_iter().flatten();
        for (handle, size) in group_size_overrides(module).into_iter().zip(sizes) {
            let key = handle.and_then(|handle| constant_key(&module.overrides[handle]));
            values.extend(key.map(|key| (key, f64::from(size))));
        }
        // A value that the caller gave wins, so that a dispatch which disagrees is refused below.
        values.extend(function.constants.iter().cloned());
        values.retain(|key, _| {
            let mut overrides = module.overrides.iter();
            overrides.any(|(_, constant)| constant_key(constant).as_ref() == Some(key))
        });
        let info = function.checker.rewritten(module)?;
        let resolved = process_overrides(module, &info, None, &values).map_err(|error| {
            let name = &function.interface().name;
            match error {
                PipelineConstantError::ValidationError(error) => function.checker.report(&error),
                other => ShaderError::Invalid(format!(
                    "the overrides of `{name}` cannot be resolved: {}; give them other values{}",
                    with_causes(&other),
                    function
                        .checker
                        .quote(crate::locate::override_uses(module, &other))
                )),
            }
        })?;
        if let (Cow::Owned(resolved), _) = resolved {
            *module = resolved;
        }
        fix_array_sizes(module);
        compact(module, KeepUnused::No);
    }
    let entry = &mut module.entry_points[0];
    if let Some(size) = variant
        .group_size
        .filter(|&size| size != entry.workgroup_size)
    {
        return Err(ShaderError::GroupSize(format!(
            "the dispatch has {size:?} threads per group, but the overrides of `{}` make its \
             @workgroup_size {:?}; dispatch with that size, or change the overrides",
            entry.name, entry.workgroup_size
        )));
    }
    entry.workgroup_size = variant.edge_size.unwrap_or(entry.workgroup_size);
    Ok(())
}

/// naga leaves an array that an override sizes as it was, and then cannot write it as WGSL. Only a
/// workgroup variable can have such a type, and nothing else names it.
fn fix_array_sizes(module: &mut Module) {
    let globals = module.global_variables.iter();
    let globals: Vec<_> = globals
        .map(|(handle, global)| (handle, global.ty))
        .collect();
    for (global, ty) in globals {
        if let TypeInner::Array {
            base,
            size: size @ ArraySize::Pending(_),
            stride,
        } = module.types[ty].inner
            && let Ok(IndexableLength::Known(length)) = size.resolve(module.to_ctx())
        {
            module.global_variables[global].ty = array_type(module, base, stride, length);
        }
    }
}
