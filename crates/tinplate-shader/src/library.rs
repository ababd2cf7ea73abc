use std::sync::Arc;

use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

use crate::error::with_causes;
use crate::{Function, ShaderError, limits, locate, passes, source, with_large_stack};

/// A module that is valid, apart from what tinplate allows beyond WGSL: `@location` inputs of
/// kernels, and resources that share a group and binding.
#[derive(Debug)]
pub struct Library {
    module: naga::Module,
    checker: Checker,
}

impl Library {
    /// Parses and checks WGSL.
    pub fn from_source(wgsl: &str, capabilities: Capabilities) -> Result<Self, ShaderError> {
        limits::check_source_size(wgsl)?;
        let text = source::clean(wgsl);
        with_large_stack(|| {
            let module = source::parse(&text)?;
            Self::new(module, Some(text.into()), capabilities)
        })?
    }

    /// Checks a module made by any of naga's front ends.
    pub fn from_module(
        module: naga::Module,
        capabilities: Capabilities,
    ) -> Result<Self, ShaderError> {
        with_large_stack(|| Self::new(module, None, capabilities))?
    }

    fn new(
        module: naga::Module,
        source: Option<Arc<str>>,
        capabilities: Capabilities,
    ) -> Result<Self, ShaderError> {
        let checker = Checker {
            source,
            capabilities,
        };
        limits::check_module(&module)?;
        checker
            .as_written(&module)
            .map_err(|error| checker.explain(&module, error))?;
        Ok(Self { module, checker })
    }

    /// The entry points, in source order.
    pub fn function_names(&self) -> impl Iterator<Item = &str> {
        self.module.entry_points.iter().map(|entry| &*entry.name)
    }

    /// One entry point, with values for some of the library's overrides.
    pub fn function(
        &self,
        name: &str,
        constants: &[(String, f64)],
    ) -> Result<Function, ShaderError> {
        let Some(position) = self.function_names().position(|other| other == name) else {
            return Err(not_found("entry point", name, self.function_names()));
        };
        let overrides = || self.module.overrides.iter().map(|(_, constant)| constant);
        let mut values = Vec::new();
        for (key, value) in constants {
            let known = overrides().find(|constant| {
                constant.name.as_ref() == Some(key)
                    || constant.id.is_some_and(|id| key.parse() == Ok(id))
            });
            let Some(constant) = known else {
                let names = overrides().filter_map(|constant| constant.name.as_deref());
                return Err(not_found("override", key, names));
            };
            passes::check_constant(&self.module, constant, *value)?;
            values.extend(passes::constant_key(constant).map(|key| (key, *value)));
        }
        with_large_stack(|| {
            let mut module = self.module.clone();
            module.entry_points = vec![module.entry_points.swap_remove(position)];
            Function::new(module, self.checker.clone(), values)
        })?
    }
}

fn not_found<'a>(what: &str, name: &str, names: impl Iterator<Item = &'a str>) -> ShaderError {
    let names: Vec<_> = names.map(|name| format!("`{name}`")).collect();
    let known = if names.is_empty() {
        "none".to_owned()
    } else {
        names.join(", ")
    };
    ShaderError::NotFound(format!(
        "the library has no {what} named `{name}`; it has {known}"
    ))
}

/// Validates modules, and points mistakes into the text that they came from.
#[derive(Clone, Debug)]
pub(crate) struct Checker {
    source: Option<Arc<str>>,
    capabilities: Capabilities,
}

impl Checker {
    /// Validates a module that WebGPU must accept as it is.
    pub fn rewritten(&self, module: &naga::Module) -> Result<ModuleInfo, ShaderError> {
        Validator::new(ValidationFlags::all(), self.capabilities)
            .validate(module)
            .map_err(|error| self.report(&error))
    }

    pub fn report(&self, error: &naga::WithSpan<naga::valid::ValidationError>) -> ShaderError {
        use naga::valid::ValidationError::{EntryPoint, Function};
        let Some(source) = &self.source else {
            return ShaderError::Invalid(with_causes(error));
        };
        let mut text = error.emit_to_string(source).trim_end().to_owned();
        if let (EntryPoint { name, .. } | Function { name, .. }, 0) =
            (error.as_inner(), error.spans().len())
        {
            text += &self.quote(locate::function(source, name));
        }
        ShaderError::Invalid(text)
    }

    /// The lines of the source, if there is one, that hold some positions.
    pub fn quote(&self, positions: impl IntoIterator<Item = usize>) -> String {
        locate::quote(self.source.as_deref().unwrap_or_default(), positions)
    }

    /// Tells a module with a mistake from one that a better device would accept.
    fn explain(&self, module: &naga::Module, error: ShaderError) -> ShaderError {
        let check = |capabilities| {
            let source = self.source.clone();
            let checker = Self {
                source,
                capabilities,
            };
            checker.as_written(module)
        };
        if let Err(mistake) = check(Capabilities::all()) {
            return mistake;
        }
        let lacking = self.capabilities.complement().iter();
        ShaderError::Lacking {
            capabilities: lacking
                .filter(|one| check(one.complement()).is_err())
                .collect(),
            report: error.to_string(),
        }
    }

    /// Validates a user's module through a copy without tinplate's two liberties. The result holds
    /// for the module's globals, and for what each entry point does with them.
    pub fn as_written(&self, module: &naga::Module) -> Result<ModuleInfo, ShaderError> {
        let mut copy = module.clone();
        for (handle, global) in copy.global_variables.iter_mut() {
            if let Some(binding) = &mut global.binding {
                binding.binding = handle.index() as u32;
            }
        }
        passes::stub_stage_in(&mut copy);
        self.rewritten(&copy)
    }
}
