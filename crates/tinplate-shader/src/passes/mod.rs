//! The rewrites, one to a file. [`run`] shows their order.

mod atomics;
mod bindings;
mod constants;
mod decode;
mod entry;
mod grid;
mod memory;
mod parameters;
mod pointers;
mod pull;
mod results;
mod uniformity;
mod words;

use naga::compact::{KeepUnused, compact};
use naga::valid::ModuleInfo;

pub(crate) use constants::{check_constant, constant_key, group_size_overrides};
pub(crate) use entry::stub_stage_in;
pub(crate) use results::plain_results;
pub(crate) use uniformity::synchronizes;

use crate::{Function, Interface, Parameter, ShaderError, Variant, limits};
use memory::Memories;
use parameters::Parameters;

/// A valid module with one entry point and no overrides left to set.
#[derive(Debug)]
pub struct Rewritten {
    /// The module.
    pub module: naga::Module,
    /// What validation found.
    pub info: ModuleInfo,
    /// The words at the start of the parameter block.
    pub parameters: Vec<Parameter>,
    /// The size of that block, or 0 if there is none. Embedded arguments are at its end.
    pub block_bytes: u32,
}

/// What the passes of one rewrite share.
struct Context<'a> {
    interface: &'a Interface,
    variant: &'a Variant,
    parameters: Parameters,
    memories: Memories,
}

pub(crate) fn run(function: &Function, variant: &Variant) -> Result<Rewritten, ShaderError> {
    let interface = function.interface();
    let mut module = function.module.clone();
    bindings::renumber(&mut module, interface);
    let parameters = Parameters::declare(&mut module, interface.stage, variant);
    let memories = memory::declare(&mut module, interface, variant, &parameters)?;
    let mut context = Context {
        interface,
        variant,
        parameters,
        memories,
    };

    let leader = variant
        .prove_uniformity
        .then(|| uniformity::prove(&mut module));
    pointers::redirect(&mut module, &mut context);
    entry::wrap(&mut module, &mut context, leader.flatten());
    let (parameters, block_bytes) = context.parameters.finish(&mut module, variant);

    compact(&mut module, KeepUnused::No);
    constants::resolve(&mut module, function, variant)?;
    let info = function.checker.rewritten(&module)?;
    limits::check_generated_size(&module)?;
    Ok(Rewritten {
        module,
        info,
        parameters,
        block_bytes,
    })
}
