use naga::compact::{KeepUnused, compact};

use crate::library::Checker;
use crate::reflect::Interface;
use crate::{Rewritten, ShaderError, Variant, limits, passes};

/// One entry point, alone in a module that holds only what it uses.
#[derive(Debug)]
pub struct Function {
    pub(crate) module: naga::Module,
    pub(crate) checker: Checker,
    /// Values for the module's overrides, under the keys that naga knows them by.
    pub(crate) constants: Vec<(String, f64)>,
    interface: Interface,
    nesting: usize,
}

impl Function {
    pub(crate) fn new(
        mut module: naga::Module,
        checker: Checker,
        mut constants: Vec<(String, f64)>,
    ) -> Result<Self, ShaderError> {
        passes::plain_results(&mut module);
        compact(&mut module, KeepUnused::No);
        let info = checker.as_written(&module)?;
        limits::check_generated_size(&module)?;
        limits::check_variables(&module)?;
        // One set of values may serve every function of a library.
        constants.retain(|(key, _)| {
            let mut overrides = module.overrides.iter();
            overrides.any(|(_, constant)| passes::constant_key(constant).as_ref() == Some(key))
        });
        let interface = Interface::new(&module, info.get_entry_point(0), &constants)?;
        Ok(Self {
            nesting: limits::nesting(&module),
            module,
            checker,
            constants,
            interface,
        })
    }

    /// What the function takes and gives.
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// How deep its branches and loops nest, through calls too. Each `else if` is a level.
    pub fn nesting(&self) -> usize {
        self.nesting
    }

    /// Makes the module for one variant. Call it inside [`with_large_stack`](crate::with_large_stack).
    pub fn rewrite(&self, variant: &Variant) -> Result<Rewritten, ShaderError> {
        passes::run(self, variant)
    }
}
