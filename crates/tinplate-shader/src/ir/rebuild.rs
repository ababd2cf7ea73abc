//! Copies every function of a module, letting a pass replace parts on the way.
//!
//! An expression may refer only to earlier ones, and a function may call only earlier ones, so
//! nothing can be inserted in place. A pass adds its helpers to the module while the caller is
//! still being built, which puts them first.

use naga::{Block, Expression, Function, Handle, Module, Statement, SwitchCase};

use super::operands::{for_each_operand, for_each_value};
use super::{Body, Value};

/// What a pass did with an expression.
pub(crate) enum Outcome {
    /// Nothing: copy it.
    Copy,
    /// It built this in its place.
    Replaced(Value),
    /// It will replace every use as well, so the expression has no counterpart.
    Absorbed,
}

/// A pass over function bodies. Handles given to it are those of [`Rebuild::old`].
pub(crate) trait Rewrite {
    /// Called before each function, in the module's order, with the entry points last.
    fn begin(&mut self, _module: &Module, _function: &Function) {}

    fn expression(&mut self, _rebuild: &mut Rebuild, _old: Value) -> Outcome {
        Outcome::Copy
    }

    /// Returns whether it has replaced the statement, which has no child blocks.
    fn statement(&mut self, _rebuild: &mut Rebuild, _old: &Statement) -> bool {
        false
    }

    /// May replace the new condition or selector of an `if`, `switch` or `break if`.
    fn condition(&mut self, _body: &mut Body, _old: &Statement, condition: Value) -> Value {
        condition
    }
}

pub(crate) struct Rebuild<'a> {
    pub old: &'a Function,
    pub body: Body<'a>,
    values: Vec<Option<Value>>,
    functions: &'a [Handle<Function>],
}

pub(crate) fn rewrite_functions(module: &mut Module, pass: &mut impl Rewrite) {
    let mut functions = Vec::new();
    for (_, old, span) in module.functions.take().drain() {
        let new = rebuild(module, &old, &functions, pass);
        functions.push(module.functions.append(new, span));
    }
    for position in 0..module.entry_points.len() {
        let old = std::mem::take(&mut module.entry_points[position].function);
        module.entry_points[position].function = rebuild(module, &old, &functions, pass);
    }
}

fn rebuild(
    module: &mut Module,
    old: &Function,
    functions: &[Handle<Function>],
    pass: &mut impl Rewrite,
) -> Function {
    pass.begin(module, old);
    let mut body = Body::new(module, old.name.clone());
    body.function.arguments = old.arguments.clone();
    body.function.result = old.result.clone();
    body.function.local_variables = old.local_variables.clone();
    body.function.diagnostic_filter_leaf = old.diagnostic_filter_leaf;
    let mut rebuild = Rebuild {
        old,
        body,
        values: vec![None; old.expressions.len()],
        functions,
    };
    rebuild.statements(&old.body, pass);
    for (handle, local) in old.local_variables.iter() {
        let init = local.init.map(|init| rebuild.value(init));
        rebuild.body.function.local_variables[handle].init = init;
    }
    let mut function = rebuild.body.function;
    for (old, name) in &old.named_expressions {
        if let Some(new) = rebuild.values[old.index()] {
            function.named_expressions.insert(new, name.clone());
        }
    }
    function
}

impl Rebuild<'_> {
    /// The counterpart of an old expression. One that no `Emit` covers is copied on first use.
    pub fn value(&mut self, old: Value) -> Value {
        if let Some(new) = self.values[old.index()] {
            return new;
        }
        let expression = self.copy(old);
        let span = self.old.expressions.get_span(old);
        let new = self.body.function.expressions.append(expression, span);
        self.define(old, new);
        new
    }

    /// Gives an old expression, such as a statement's result, its counterpart.
    pub fn define(&mut self, old: Value, new: Value) {
        self.values[old.index()] = Some(new);
    }

    /// An old expression, with new operands.
    pub fn copy(&mut self, old: Value) -> Expression {
        let mut expression = self.old.expressions[old].clone();
        for_each_operand(&mut expression, |operand| *operand = self.value(*operand));
        if let Expression::CallResult(function) = &mut expression {
            *function = self.functions[function.index()];
        }
        expression
    }

    /// An old statement without child blocks, with new operands.
    pub fn copy_statement(&mut self, old: &Statement) -> Statement {
        let mut statement = old.clone();
        for_each_value(&mut statement, |value| *value = self.value(*value));
        if let Statement::Call { function, .. } = &mut statement {
            *function = self.functions[function.index()];
        }
        statement
    }

    fn block(&mut self, build: impl FnOnce(&mut Self)) -> Block {
        let outer = std::mem::take(&mut self.body.function.body);
        build(self);
        std::mem::replace(&mut self.body.function.body, outer)
    }

    fn child(&mut self, old: &Block, pass: &mut impl Rewrite) -> Block {
        self.block(|this| this.statements(old, pass))
    }

    fn condition(&mut self, old: &Statement, value: Value, pass: &mut impl Rewrite) -> Value {
        let value = self.value(value);
        pass.condition(&mut self.body, old, value)
    }

    fn statements(&mut self, block: &Block, pass: &mut impl Rewrite) {
        for (old, &span) in block.span_iter() {
            self.body.span = span;
            let new = match old {
                Statement::Emit(range) => {
                    range.clone().for_each(|value| self.emit(value, pass));
                    continue;
                }
                Statement::Block(block) => Statement::Block(self.child(block, pass)),
                Statement::If {
                    condition,
                    accept,
                    reject,
                } => Statement::If {
                    condition: self.condition(old, *condition, pass),
                    accept: self.child(accept, pass),
                    reject: self.child(reject, pass),
                },
                Statement::Switch { selector, cases } => Statement::Switch {
                    selector: self.condition(old, *selector, pass),
                    cases: cases
                        .iter()
                        .map(|case| SwitchCase {
                            body: self.child(&case.body, pass),
                            ..*case
                        })
                        .collect(),
                },
                Statement::Loop {
                    body,
                    continuing,
                    break_if,
                } => {
                    let body = self.child(body, pass);
                    let mut condition = None;
                    let continuing = self.block(|this| {
                        this.statements(continuing, pass);
                        condition = break_if.map(|value| this.condition(old, value, pass));
                    });
                    Statement::Loop {
                        body,
                        continuing,
                        break_if: condition,
                    }
                }
                _ if pass.statement(self, old) => continue,
                _ => self.copy_statement(old),
            };
            self.body.span = span;
            self.body.push(new);
        }
    }

    fn emit(&mut self, old: Value, pass: &mut impl Rewrite) {
        self.body.span = self.old.expressions.get_span(old);
        let new = match pass.expression(self, old) {
            Outcome::Absorbed => return,
            Outcome::Replaced(new) => new,
            Outcome::Copy => {
                let expression = self.copy(old);
                self.body.emit(expression)
            }
        };
        self.define(old, new);
    }
}
