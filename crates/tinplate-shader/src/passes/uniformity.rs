//! In: a kernel whose barriers depend on read-only storage. Out: one that a browser still accepts
//! after that storage has joined a read-write binding.
//!
//! WGSL takes a load from read-only storage as the same in every thread, but not a load from
//! read-write storage, and no directive lifts the rule for barriers. So each condition that a
//! barrier depends on is published by one thread and read back with `workgroupUniformLoad`. The
//! kernel was valid as written, which means that those conditions are in uniform control flow and
//! that every thread would have computed the same value. The same goes for each index in the pointer
//! of a `workgroupUniformLoad`.

use std::collections::HashSet;

use naga::{
    AddressSpace, BinaryOperator as Op, Block, Expression, Function, GlobalVariable, Handle,
    Module, Scalar, Statement, SwitchValue, TypeInner,
};

use crate::ir::{
    Body, Rebuild, Rewrite, Value, add_global, add_type, child_blocks, functions, rewrite_functions,
};

/// Whether the entry point reaches a barrier or a subgroup operation. The module must hold only
/// what it uses.
pub(crate) fn synchronizes(module: &Module) -> bool {
    functions(module).any(|function| contains_barrier(&function.body, &[]))
}

/// Returns the private `bool` that the entry point must set in exactly one thread of each group.
pub(super) fn prove(module: &mut Module) -> Option<Handle<GlobalVariable>> {
    if !synchronizes(module) {
        return None;
    }
    let [flag, word] = [Scalar::BOOL, Scalar::U32].map(|s| add_type(module, TypeInner::Scalar(s)));
    let mut pass = Prove {
        leader: add_global(module, "is_first_thread", AddressSpace::Private, None, flag),
        shared: add_global(
            module,
            "shared_condition",
            AddressSpace::WorkGroup,
            None,
            word,
        ),
        callees: Vec::new(),
        controlling: HashSet::new(),
    };
    rewrite_functions(module, &mut pass);
    Some(pass.leader)
}

/// `callees` says which functions reach a barrier.
fn is_barrier(statement: &Statement, callees: &[bool]) -> bool {
    match statement {
        Statement::ControlBarrier(_)
        | Statement::MemoryBarrier(_)
        | Statement::WorkGroupUniformLoad { .. }
        | Statement::SubgroupBallot { .. }
        | Statement::SubgroupGather { .. }
        | Statement::SubgroupCollectiveOperation { .. } => true,
        Statement::Call { function, .. } => callees.get(function.index()) == Some(&true),
        other => child_blocks(other).any(|block| contains_barrier(block, callees)),
    }
}

fn contains_barrier(block: &Block, callees: &[bool]) -> bool {
    block.iter().any(|statement| is_barrier(statement, callees))
}

/// The ways out of a statement other than its end, from the nearest to the farthest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Exit {
    Break,
    Continue,
    Return,
}

/// Whether control can leave `statement` by `nearest` or a farther exit.
fn escapes(statement: &Statement, nearest: Exit) -> bool {
    let nearest = match statement {
        Statement::Break => return nearest <= Exit::Break,
        Statement::Continue => return nearest <= Exit::Continue,
        Statement::Return { .. } => return true,
        Statement::Loop { .. } => Exit::Return,
        Statement::Switch { .. } if nearest == Exit::Break => Exit::Continue,
        _ => nearest,
    };
    let mut inner = child_blocks(statement).flat_map(|block| block.iter());
    inner.any(|statement| escapes(statement, nearest))
}

struct Prove {
    leader: Handle<GlobalVariable>,
    shared: Handle<GlobalVariable>,
    callees: Vec<bool>,
    /// The statements of the current function whose condition a barrier depends on.
    controlling: HashSet<*const Statement>,
}

impl Prove {
    /// Follows WGSL's uniformity rules backwards. `needed` says whether control flow must be
    /// uniform at the end of the block.
    fn mark(&mut self, block: &Block, mut needed: bool) {
        for statement in block.iter().rev() {
            let has_barrier = is_barrier(statement, &self.callees);
            // Threads meet again after a statement, unless some can leave it another way.
            let needed_at_end = needed && escapes(statement, Exit::Break);
            if has_barrier || needed_at_end {
                self.controlling.insert(statement);
                let repeats = matches!(statement, Statement::Loop { .. });
                for child in child_blocks(statement) {
                    self.mark(child, needed_at_end || repeats);
                }
            }
            needed |= has_barrier;
        }
    }

    /// The first thread's value, as a `u32` that is uniform.
    fn publish(&self, body: &mut Body, value: Value) -> Value {
        let (pointer, leader) = (body.global(self.shared), body.global(self.leader));
        let value = body.convert(value, Scalar::U32);
        let is_leader = body.load(leader);
        body.when(is_leader, Statement::Store { pointer, value });
        let ty = body.scalar_type(Scalar::U32);
        let result = body.declare(Expression::WorkGroupUniformLoadResult { ty });
        body.push(Statement::WorkGroupUniformLoad { pointer, result });
        result
    }

    /// An old pointer, built anew from published indices.
    fn uniform_pointer(&self, rebuild: &mut Rebuild, old: Value) -> Value {
        match rebuild.old.expressions[old] {
            Expression::Access { base, index } => {
                let (base, index) = (self.uniform_pointer(rebuild, base), rebuild.value(index));
                let index = self.publish(&mut rebuild.body, index);
                rebuild.body.index(base, index)
            }
            Expression::AccessIndex { base, index } => {
                let base = self.uniform_pointer(rebuild, base);
                rebuild.body.member(base, index)
            }
            _ => rebuild.value(old),
        }
    }
}

impl Rewrite for Prove {
    fn begin(&mut self, _: &Module, function: &Function) {
        self.controlling.clear();
        self.mark(&function.body, false);
        let has_barrier = contains_barrier(&function.body, &self.callees);
        self.callees.push(has_barrier);
    }

    fn statement(&mut self, rebuild: &mut Rebuild, old: &Statement) -> bool {
        let Statement::WorkGroupUniformLoad { pointer, result } = *old else {
            return false;
        };
        let pointer = self.uniform_pointer(rebuild, pointer);
        let result = rebuild.value(result);
        rebuild
            .body
            .push(Statement::WorkGroupUniformLoad { pointer, result });
        true
    }

    fn condition(&mut self, body: &mut Body, old: &Statement, condition: Value) -> Value {
        if !self.controlling.contains(&std::ptr::from_ref(old)) {
            return condition;
        }
        let scalar = match old {
            Statement::Switch { cases, .. } => {
                let signed = cases
                    .iter()
                    .any(|case| matches!(case.value, SwitchValue::I32(_)));
                if signed { Scalar::I32 } else { Scalar::U32 }
            }
            _ => Scalar::BOOL,
        };
        let result = self.publish(body, condition);
        match scalar {
            Scalar::BOOL => body.with(Op::NotEqual, result, 0),
            _ => body.bitcast(result, Scalar::U32, scalar),
        }
    }
}
