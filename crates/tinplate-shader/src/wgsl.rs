//! Generated modules as WGSL, for browsers and for people.
//!
//! naga's writer loses things that a browser needs: `@size` and `@align`, `diagnostic` directives,
//! and at times `enable f16`. They are put back here, and long expressions are cut into `let`s.

use std::borrow::Cow;

use naga::back::wgsl::{WriterFlags, write_string};
use naga::proc::Layouter;
use naga::{Expression, Literal, Module, Scalar, ShaderStage, TypeInner};

use crate::error::with_causes;
use crate::ir::{expressions, for_each_operand};
use crate::reflect::is_padded;
use crate::{Rewritten, ShaderError};

const ENABLE_F16: &str = "enable f16;\n";

/// Writes a rewritten module as WGSL with the same meaning and memory layout.
pub fn write_wgsl(shader: &Rewritten) -> Result<String, ShaderError> {
    let unwritable = |error: &dyn std::error::Error| {
        let cause = with_causes(error);
        ShaderError::Unsupported(format!("the shader cannot be written as WGSL: {cause}"))
    };
    let module = &*with_deep_values_named(&shader.module);
    let plain = write_string(module, &shader.info, WriterFlags::empty());
    let plain = plain.map_err(|error| unwritable(&error))?;
    let mut layouter = Layouter::default();
    layouter
        .update(module.to_ctx())
        .map_err(|error| unwritable(&error))?;

    let mut text = String::new();
    if computes_in_f16(module) && !plain.contains(ENABLE_F16) {
        text.push_str(ENABLE_F16);
    }
    // A value that differs between merged draws is the same over each primitive, so derivatives
    // under a branch on it are sound. Native back ends never enforce the rule.
    if module.entry_points[0].stage == ShaderStage::Fragment {
        text.push_str("diagnostic(off, derivative_uniformity);\n");
    }
    // The writer gives each struct in arena order, one member to a line.
    let mut structs = member_sizes(module, &layouter);
    let mut members = Vec::new().into_iter();
    for line in plain.lines() {
        if line.starts_with("struct ") {
            members = structs.next().unwrap_or_default().into_iter();
        } else if let Some(Some(size)) = members.next() {
            text.push_str(&format!("    @size({size})\n"));
        }
        text.push_str(line);
        text.push('\n');
    }
    Ok(text)
}

/// The writer brackets every operation, and Chromium parses only 128 brackets deep. A value with a
/// name becomes a `let`, which starts the count again.
fn with_deep_values_named(module: &Module) -> Cow<'_, Module> {
    const DEEPEST: usize = 32;
    let deep_values = |function: &naga::Function| {
        let (mut depths, mut deep) = (Vec::new(), Vec::new());
        for (handle, expression) in function.expressions.iter() {
            let mut depth = 0;
            for_each_operand(&mut expression.clone(), |operand| {
                depth = depth.max(depths[operand.index()] + 1)
            });
            if function.named_expressions.contains_key(&handle) {
                depth = 0;
            } else if depth >= DEEPEST
                && matches!(
                    expression,
                    Expression::Binary { .. } | Expression::Unary { .. }
                )
            {
                deep.push((handle, "part".to_owned()));
                depth = 0;
            }
            depths.push(depth);
        }
        deep
    };
    let mut named = Cow::Borrowed(module);
    for (handle, function) in module.functions.iter() {
        for (value, name) in deep_values(function) {
            named.to_mut().functions[handle]
                .named_expressions
                .insert(value, name);
        }
    }
    for (value, name) in deep_values(&module.entry_points[0].function) {
        named.to_mut().entry_points[0]
            .function
            .named_expressions
            .insert(value, name);
    }
    named
}

/// The writer looks only at types, and none may be left once `f16` data is reached as words.
fn computes_in_f16(module: &Module) -> bool {
    let mut expressions =
        expressions(module).chain(module.global_expressions.iter().map(|(_, e)| e));
    expressions.any(|expression| match *expression {
        Expression::Literal(literal) => matches!(literal, Literal::F16(_)),
        Expression::As { target, .. } => target == Scalar::F16,
        _ => false,
    })
}

/// For each struct that is written out, the `@size` that each member needs.
fn member_sizes<'a>(
    module: &'a Module,
    layouter: &'a Layouter,
) -> impl Iterator<Item = Vec<Option<u32>>> + 'a {
    let predeclared = &module.special_types.predeclared_types;
    module.types.iter().filter_map(move |(handle, ty)| {
        let TypeInner::Struct { members, span } = &ty.inner else {
            return None;
        };
        if predeclared.values().any(|&other| other == handle) {
            return None;
        }
        let padded = is_padded(layouter, handle, members, *span);
        let ends = members
            .iter()
            .skip(1)
            .map(|next| next.offset)
            .chain([*span]);
        let sizes = members.iter().zip(ends).map(|(member, end)| {
            let sized = !module.types[member.ty]
                .inner
                .is_dynamically_sized(&module.types);
            let size = end - member.offset;
            (padded && sized && size != layouter[member.ty].size).then_some(size)
        });
        Some(sizes.collect())
    })
}
