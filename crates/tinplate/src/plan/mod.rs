//! Chooses how each input reaches a shader. Nothing here touches a GPU.
//!
//! A [`Request`] says what is true of a command's bindings, with the offsets themselves left out.
//! A [`Plan`] is the cheapest way to serve it within the device's limits, and is a variant's key.

mod fetch;
mod grid;
mod request;
mod routes;
#[cfg(test)]
mod tests;
mod window;

use smallvec::SmallVec;
use tinplate_shader::{self as shader, Merge, Parameter};

pub(crate) use grid::{Piece, pieces};
pub(crate) use request::{Fit, Fits, Launch, Request};
pub(crate) use window::{Window, windows};

use crate::device::Capabilities;
use crate::error::error;
use crate::pipeline::Signature;
use crate::{Result, StepFunction};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Plan {
    /// One for each stage.
    pub shaders: Vec<shader::Variant>,
    /// One for each input.
    pub routes: Vec<Route>,
    pub unfilterable: SmallVec<[usize; 2]>,
}

/// How one input reaches the shader.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Route {
    /// Untouched, through a binding of exactly its span.
    Exact,
    /// Untouched, at a dynamic offset. Inline bytes are first moved to an aligned place in the
    /// arena, and so is a buffer if `copied`.
    Dynamic { copied: bool },
    /// Through one of its stage's memories, from a base that counts in steps of `unit` bytes.
    Shared { memory: usize, unit: u32 },
    /// Copied into its stage's parameter block, `offset` bytes after the parameters.
    Embedded { offset: u32, unit: u32 },
    /// By fixed-function vertex fetch.
    Fetched { stride: u32 },
}

impl Route {
    /// Whether the shader reads a copy that was made before the command.
    pub fn is_copy(self) -> bool {
        matches!(self, Self::Dynamic { copied: true } | Self::Embedded { .. })
    }
}

impl Plan {
    pub fn new(
        signature: &Signature,
        request: &Request,
        capabilities: &Capabilities,
    ) -> Result<Self> {
        let mut plan = Self {
            shaders: Vec::new(),
            routes: Vec::new(),
            unfilterable: request.unfilterable.clone(),
        };
        let mut offsets = routes::DynamicOffsets::new(signature, capabilities);
        let fetched = fetch::choose(signature, request, capabilities)?;
        for stage in 0..signature.stages.len() {
            let fields = record_fields(signature, request, stage, &fetched);
            let context = routes::Context {
                signature,
                request,
                capabilities,
                stage,
                fetched: &fetched,
                has_records: !fields.is_empty(),
            };
            let (mut key, routes) = context.route(&mut offsets)?;
            plan.routes.extend(routes);
            match request.launch {
                Launch::Dispatch {
                    grid,
                    group_size,
                    edge_size,
                } => {
                    (key.grid, key.group_size, key.edge_size) = (grid, group_size, edge_size);
                }
                Launch::OpaqueDispatch { group_size } => key.group_size = Some(group_size),
                Launch::MergedDraw { .. } if stage == 0 || !fields.is_empty() => {
                    key.merge = Some(Merge {
                        record_words: 0,
                        first_word: 0,
                        fields,
                        varying: None,
                    });
                }
                Launch::Draw | Launch::MergedDraw { .. } => {}
            }
            plan.shaders.push(key);
        }
        if let Launch::MergedDraw { free_varying } = request.launch {
            plan.lay_out_record(free_varying)?;
        }
        Ok(plan)
    }

    /// Puts the two stages' fields one after the other.
    fn lay_out_record(&mut self, free_varying: Option<u32>) -> Result<()> {
        let mut merges: Vec<_> = self
            .shaders
            .iter_mut()
            .filter_map(|key| key.merge.as_mut())
            .collect();
        let varying = match merges.len() {
            2 => Some(free_varying.ok_or_else(|| error!(LimitExceeded, "no varying is free"))?),
            _ => None,
        };
        let record_words = merges.iter().map(|merge| merge.fields.len() as u32).sum();
        let mut first_word = 0;
        for merge in &mut merges {
            (merge.record_words, merge.first_word, merge.varying) =
                (record_words, first_word, varying);
            first_word += merge.fields.len() as u32;
        }
        Ok(())
    }

    /// Variants of different group sizes cannot stand in for each other, so each size has a budget.
    pub fn same_group_size(&self, other: &Self) -> bool {
        let sizes = |plan: &Self| (plan.shaders[0].group_size, plan.shaders[0].edge_size);
        sizes(self) == sizes(other)
    }
}

/// What a stage of a merged draw must look up for each draw.
fn record_fields(
    signature: &Signature,
    request: &Request,
    stage: usize,
    fetched: &[bool],
) -> Vec<Parameter> {
    let mut fields = Vec::new();
    if !request.launch.is_merged() {
        return fields;
    }
    let built_ins = &signature.stages[stage].function.interface().built_ins;
    let mut sees_instance = built_ins.contains(&naga::BuiltIn::InstanceIndex);
    for input in signature.stages[stage].inputs.clone() {
        let slot = &signature.inputs[input];
        let step = slot.stream().map(|stream| stream.layout.step_function());
        sees_instance |= step == Some(StepFunction::PerInstance) && !fetched[input];
        if !request.inputs[input].fits.contains(Fits::STEADY) {
            fields.push(Parameter::Base(slot.input));
            if slot.open_ended && step != Some(StepFunction::Constant) {
                fields.push(Parameter::Last(slot.input));
            }
        }
    }
    fields.extend(sees_instance.then_some(Parameter::Instance));
    fields
}
