//! Whether a function takes the derivative of anything that a buffer could have influenced.
//!
//! A driver that reads storage as zero outside a triangle spoils only such derivatives. The usual
//! `tint * textureSample(.., in.uv)` is safe, even under a branch on the buffer. The analysis errs
//! towards yes: a variable that is set under any branch counts as influenced.

use naga::{Block, Expression, Function, Module, SampleLevel, Statement};

use crate::ir::{Value, child_blocks, for_each_operand, functions};

pub(super) fn differentiates_buffers(module: &Module) -> bool {
    let functions: Vec<_> = functions(module).collect();
    // A pure function's result depends on its arguments alone, by way of no branch.
    let mut pure = Vec::new();
    for function in &functions {
        let mut expressions = function
            .expressions
            .iter()
            .map(|(_, expression)| expression);
        let reads_buffer = |expression: &Expression| match *expression {
            Expression::GlobalVariable(global) => {
                module.global_variables[global].space != naga::AddressSpace::Handle
            }
            Expression::CallResult(callee) => pure.get(callee.index()) != Some(&true),
            _ => false,
        };
        let branches = function
            .body
            .iter()
            .any(|statement| child_blocks(statement).next().is_some());
        pure.push(!branches && !expressions.any(reads_buffer));
    }
    // Callers go first, so that each function knows which of its arguments are influenced.
    let mut arguments: Vec<_> = functions
        .iter()
        .map(|function| vec![false; function.arguments.len()])
        .collect();
    functions
        .iter()
        .enumerate()
        .rev()
        .any(|(position, function)| {
            let mut influence = Influence {
                module,
                function,
                pure: &pure,
                own_arguments: std::mem::take(&mut arguments[position]),
                arguments: &mut arguments,
                values: vec![false; function.expressions.len()],
                locals: vec![false; function.local_variables.len()],
            };
            influence.reaches_a_derivative()
        })
}

struct Influence<'a> {
    module: &'a Module,
    function: &'a Function,
    pure: &'a [bool],
    own_arguments: Vec<bool>,
    arguments: &'a mut [Vec<bool>],
    values: Vec<bool>,
    locals: Vec<bool>,
}

impl Influence<'_> {
    /// One walk is enough: only a loop carries a value backwards, and stores in loops always count.
    fn reaches_a_derivative(&mut self) -> bool {
        self.mark_branches(&self.function.body, false);
        self.walk(&self.function.body);
        self.function
            .expressions
            .iter()
            .any(|(_, expression)| match *expression {
                Expression::Derivative { expr, .. }
                | Expression::ImageSample {
                    coordinate: expr,
                    level: SampleLevel::Auto | SampleLevel::Bias(_),
                    ..
                } => self.is_influenced(expr),
                _ => false,
            })
    }

    fn is_influenced(&self, value: Value) -> bool {
        match self.function.expressions[value] {
            Expression::GlobalVariable(global) => {
                self.module.global_variables[global].space != naga::AddressSpace::Handle
            }
            Expression::FunctionArgument(position) => self.own_arguments[position as usize],
            _ => self.values[value.index()],
        }
    }

    /// The local variable that a pointer leads into, if it does.
    fn local(&self, mut pointer: Value) -> Option<usize> {
        loop {
            match self.function.expressions[pointer] {
                Expression::LocalVariable(local) => return Some(local.index()),
                Expression::Access { base, .. } | Expression::AccessIndex { base, .. } => {
                    pointer = base
                }
                _ => return None,
            }
        }
    }

    fn mark(&mut self, pointer: Value) {
        if let Some(local) = self.local(pointer) {
            self.locals[local] = true;
        }
    }

    /// Marks the variables that are set under a branch, or lent to another function.
    fn mark_branches(&mut self, block: &Block, nested: bool) {
        for statement in block.iter() {
            match statement {
                Statement::Store { pointer, .. } if nested => self.mark(*pointer),
                Statement::Call { arguments, .. } => {
                    arguments.iter().for_each(|&pointer| self.mark(pointer))
                }
                _ => child_blocks(statement).for_each(|child| self.mark_branches(child, true)),
            }
        }
    }

    fn walk(&mut self, block: &Block) {
        for statement in block.iter() {
            match statement {
                Statement::Emit(range) => range.clone().for_each(|value| self.evaluate(value)),
                &Statement::Store { pointer, value }
                    if self.is_influenced(pointer) || self.is_influenced(value) =>
                {
                    self.mark(pointer);
                }
                Statement::Call {
                    function,
                    arguments,
                    result,
                } => {
                    let given: Vec<_> = arguments
                        .iter()
                        .map(|&value| self.is_influenced(value) || self.local(value).is_some())
                        .collect();
                    if let Some(result) = result {
                        self.values[result.index()] =
                            !self.pure[function.index()] || given.contains(&true);
                    }
                    for (known, given) in self.arguments[function.index()].iter_mut().zip(given) {
                        *known |= given;
                    }
                }
                Statement::Atomic {
                    result: Some(result),
                    ..
                }
                | Statement::SubgroupGather { result, .. }
                | Statement::SubgroupCollectiveOperation { result, .. } => {
                    self.values[result.index()] = true
                }
                _ => child_blocks(statement).for_each(|child| self.walk(child)),
            }
        }
    }

    fn evaluate(&mut self, value: Value) {
        let mut expression = self.function.expressions[value].clone();
        let mut influenced = matches!(expression, Expression::Load { pointer } if self.local(pointer).is_some_and(|local| self.locals[local]));
        for_each_operand(&mut expression, |operand| {
            influenced |= self.is_influenced(*operand)
        });
        self.values[value.index()] = influenced;
    }
}

#[cfg(test)]
mod tests {
    use crate::Library;

    #[test]
    fn tells_influenced_derivatives_from_others() {
        let prelude = "
            @group(0) @binding(0) var<uniform> u: vec4f;
            @group(1) @binding(0) var t: texture_2d<f32>;
            @group(2) @binding(0) var s: sampler;
            fn look(uv: vec2f) -> vec4f { return textureSample(t, s, uv); }
            fn twice(uv: vec2f) -> vec2f { return 2.0 * uv; }
            fn shifted(uv: vec2f) -> vec2f { return uv + u.xy; }
            fn shift(uv: ptr<function, vec2f>) { *uv += u.xy; }";
        let cases = [
            ("return u * textureSample(t, s, uv);", false),
            ("if u.x > 0.0 { return look(twice(uv)); } return u;", false),
            (
                "var at = uv; at.x += 1.0; let color = look(at); at = u.xy; return color;",
                false,
            ),
            ("return textureSampleLevel(t, s, uv + u.xy, 0.0);", false),
            ("return textureSample(t, s, uv + u.xy);", true),
            ("return vec4(fwidth(uv.x * u.x));", true),
            ("return look(twice(uv * u.x));", true),
            ("return look(shifted(uv));", true),
            ("var at = uv; shift(&at); return look(at);", true),
            ("var at = uv; at.x = u.x; return look(at);", true),
            (
                "var at = uv; if u.x > 0.0 { at *= 2.0; } return look(at);",
                true,
            ),
        ];
        for (body, expected) in cases {
            let source = format!(
                "{prelude} @fragment fn f(@location(0) uv: vec2f) -> @location(0) vec4f {{ {body} }}"
            );
            let library = Library::from_source(&source, Default::default()).unwrap();
            let function = library.function("f", &[]).unwrap();
            assert_eq!(
                function.interface().differentiates_buffers,
                expected,
                "{body}"
            );
        }
    }
}
