//! In: the user's entry point. Out: the same function as an ordinary one, called by a new entry
//! point that supplies pulled attributes and corrected built-ins.

use naga::{
    BinaryOperator as Op, Binding, BuiltIn, Expression, Function, FunctionResult, GlobalVariable,
    Handle, Interpolation, Module, Sampling, Scalar, ShaderStage, Span, Statement, StructMember,
    Type, TypeInner, VectorSize,
};

use super::{Context, grid, pull};
use crate::ir::{Body, Value, vector_type};
use crate::reflect::fields;
use crate::{Grid, Parameter};

/// The new entry point, under construction.
pub(super) struct Entry<'m> {
    pub body: Body<'m>,
    /// The user's function.
    inner: Handle<Function>,
    inner_result: Option<FunctionResult>,
    inner_arguments: Vec<naga::FunctionArgument>,
    /// The built-ins that the new entry point takes.
    received: Vec<(BuiltIn, Value)>,
    /// What the user's function gets in place of some of them.
    corrected: Vec<(BuiltIn, Value)>,
}

impl<'m> Entry<'m> {
    fn new(module: &'m mut Module, position: usize) -> Self {
        let entry = &mut module.entry_points[position];
        let mut function = std::mem::take(&mut entry.function);
        let name = function.name.take();
        function.name = Some(entry.name.clone());
        let (inner_arguments, inner_result) = (function.arguments.clone(), function.result.clone());
        function
            .arguments
            .iter_mut()
            .for_each(|argument| argument.binding = None);
        function
            .result
            .iter_mut()
            .for_each(|result| result.binding = None);
        Self {
            inner: module.functions.append(function, Span::UNDEFINED),
            body: Body::new(module, name),
            inner_result,
            inner_arguments,
            received: Vec::new(),
            corrected: Vec::new(),
        }
    }

    fn receive(&mut self, built_in: BuiltIn, name: Option<String>, ty: Handle<Type>) -> Value {
        find(&self.received, built_in).unwrap_or_else(|| {
            let value = self
                .body
                .argument(name, ty, Some(Binding::BuiltIn(built_in)));
            self.received.push((built_in, value));
            value
        })
    }

    /// An index or position built-in, as the user's function will see it.
    pub fn built_in(&mut self, built_in: BuiltIn) -> Value {
        find(&self.corrected, built_in).unwrap_or_else(|| {
            let ty = match built_in {
                BuiltIn::VertexIndex | BuiltIn::InstanceIndex | BuiltIn::LocalInvocationIndex => {
                    self.body.scalar_type(Scalar::U32)
                }
                _ => vector_type(self.body.module, VectorSize::Tri, Scalar::U32),
            };
            self.receive(built_in, Some(format!("raw{built_in:?}")), ty)
        })
    }

    pub fn correct(&mut self, built_in: BuiltIn, value: Value) {
        self.corrected.push((built_in, value));
    }

    /// Calls the user's function. `supply` gives the `@location` inputs that do not pass through.
    fn call(
        &mut self,
        mut supply: impl FnMut(&mut Body, u32, Handle<Type>) -> Option<Value>,
    ) -> Option<Value> {
        let mut arguments = Vec::new();
        for argument in std::mem::take(&mut self.inner_arguments) {
            let (name, binding) = (argument.name.as_ref(), argument.binding.as_ref());
            let mut values = Vec::new();
            for field in fields(self.body.module, name, argument.ty, binding) {
                values.push(match field.binding {
                    Binding::BuiltIn(built_in) => find(&self.corrected, built_in)
                        .unwrap_or_else(|| self.receive(built_in, field.name, field.ty)),
                    Binding::Location { location, .. } => {
                        supply(&mut self.body, location, field.ty).unwrap_or_else(|| {
                            self.body
                                .argument(field.name, field.ty, Some(field.binding))
                        })
                    }
                });
            }
            arguments.push(match binding {
                Some(_) => values[0],
                None => self.body.compose(argument.ty, values),
            });
        }
        if self.inner_result.is_some() {
            return Some(self.body.call_for_value(self.inner, arguments));
        }
        self.body.call(self.inner, arguments);
        None
    }

    /// Makes the result a struct of what it held and one more member.
    fn extend_result(&mut self, result: Value, binding: Binding, value: Value) -> Value {
        let old = self
            .inner_result
            .take()
            .expect("a vertex function has a result");
        let (mut members, span) = match &self.body.module.types[old.ty].inner {
            TypeInner::Struct { members, span } => (members.clone(), *span),
            _ => (vec![member("position", old.ty, old.binding.clone(), 0)], 16),
        };
        let mut values: Vec<_> = match old.binding {
            Some(_) => vec![result],
            None => (0..members.len() as u32)
                .map(|i| self.body.member(result, i))
                .collect(),
        };
        let word = self.body.scalar_type(Scalar::U32);
        members.push(member("draw_record", word, Some(binding), span));
        values.push(value);
        let ty = Type {
            name: Some("MergedOutput".to_owned()),
            inner: TypeInner::Struct {
                members,
                span: (span + 4).next_multiple_of(16),
            },
        };
        let ty = self.body.module.types.insert(ty, Span::UNDEFINED);
        self.inner_result = Some(FunctionResult { ty, binding: None });
        self.body.compose(ty, values)
    }

    fn finish(mut self, position: usize, value: Option<Value>) {
        self.body.push(Statement::Return { value });
        self.body.function.result = self.inner_result;
        self.body.module.entry_points[position].function = self.body.function;
    }
}

fn find(values: &[(BuiltIn, Value)], built_in: BuiltIn) -> Option<Value> {
    let found = values.iter().find(|(other, _)| *other == built_in);
    found.map(|&(_, value)| value)
}

fn member(name: &str, ty: Handle<Type>, binding: Option<Binding>, offset: u32) -> StructMember {
    StructMember {
        name: Some(name.to_owned()),
        ty,
        binding,
        offset,
    }
}

/// `leader` is a private variable to set in the first thread of each group.
pub(super) fn wrap(
    module: &mut Module,
    context: &mut Context,
    leader: Option<Handle<GlobalVariable>>,
) {
    let (variant, stage) = (context.variant, context.interface.stage);
    let native = variant.grid == Grid::Native && variant.streams.is_empty();
    if native && variant.merge.is_none() && leader.is_none() {
        return;
    }
    let mut entry = Entry::new(module, 0);
    if let Some(leader) = leader {
        let index = entry.built_in(BuiltIn::LocalInvocationIndex);
        let is_first = entry.body.with(Op::Equal, index, 0);
        let pointer = entry.body.global(leader);
        entry.body.store(pointer, is_first);
    }
    grid::correct_built_ins(&mut entry, context);

    let mut passed_on = None;
    if let Some(merge) = &variant.merge {
        let varying = merge.varying.map(|location| Binding::Location {
            location,
            interpolation: Some(Interpolation::Flat),
            sampling: Some(Sampling::Either),
            blend_src: None,
            per_primitive: false,
        });
        let record = if stage == ShaderStage::Vertex {
            let record = entry.built_in(BuiltIn::InstanceIndex);
            passed_on = varying.map(|binding| (binding, record));
            record
        } else {
            let word = entry.body.scalar_type(Scalar::U32);
            entry
                .body
                .argument(Some("draw_record".to_owned()), word, varying)
        };
        context
            .parameters
            .load_record(&mut entry.body, merge, record);
        if merge.fields.contains(&Parameter::Instance) {
            let instance = context.parameters.get(&mut entry.body, Parameter::Instance);
            entry.correct(BuiltIn::InstanceIndex, instance);
        }
    }

    let attributes = pull::locate(&mut entry, context);
    let mut result = entry.call(|body, location, ty| {
        let attribute = attributes
            .iter()
            .find(|attribute| attribute.location == location)?;
        Some(attribute.load(body, ty))
    });
    if let (Some(value), Some((binding, record))) = (result, passed_on) {
        result = Some(entry.extend_result(value, binding, record));
    }
    entry.finish(0, result);
}

/// Feeds zeros to the `@location` inputs of every kernel, which leaves a module that naga can check.
pub(crate) fn stub_stage_in(module: &mut Module) {
    for position in 0..module.entry_points.len() {
        let entry = &module.entry_points[position];
        let arguments = entry.function.arguments.iter();
        let mut inputs = arguments.flat_map(|a| fields(module, None, a.ty, a.binding.as_ref()));
        if entry.stage == ShaderStage::Compute
            && inputs.any(|field| matches!(field.binding, Binding::Location { .. }))
        {
            let mut entry = Entry::new(module, position);
            let result = entry.call(|body, _, ty| Some(body.emit(Expression::ZeroValue(ty))));
            entry.finish(position, result);
        }
    }
}
