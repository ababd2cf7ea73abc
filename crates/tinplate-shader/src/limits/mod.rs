//! Size limits. naga and the drivers recurse over a shader, so one that is deep enough would abort
//! the process. Text is measured before it is parsed, and modules before anything else reads them.

mod declarations;

use naga::{AddressSpace, Block, Module, Statement, TypeInner};

use crate::ShaderError;
use crate::ir::{child_blocks, for_each_operand, functions};
use crate::source::tokens;

const SOURCE_BYTES: usize = 4 << 20;
/// Brackets of every kind.
const NESTING: usize = 64;
/// Blocks in the module, where each `else if` is one level deeper than the last.
const BLOCK_DEPTH: usize = if cfg!(target_family = "wasm") {
    64
} else {
    512
};
/// The same after parsing, which makes up to three blocks of one loop.
const MODULE_BLOCK_DEPTH: usize = BLOCK_DEPTH
    + if cfg!(target_family = "wasm") {
        NESTING
    } else {
        2 * NESTING
    };
const TYPE_DEPTH: usize = 64;
/// A page has no thread with a large stack to move to.
const OPERATORS: usize = if cfg!(target_family = "wasm") {
    256
} else {
    2048
};
const DECLARATIONS: usize = 16_384;
/// Declarations of any kind, each of which names the next.
const CHAIN: usize = 512;
/// Values in one constant, with the constants that it is built from written out.
const CONSTANT_VALUES: usize = 1 << 20;
/// One variable in the function or private address space.
const VARIABLE_BYTES: u32 = 1 << 20;
/// Counted with every call inlined, as drivers do.
const GENERATED_EXPRESSIONS: u64 = 2_000_000;

fn refusal(line: Option<usize>, text: String) -> ShaderError {
    ShaderError::Limit(match line {
        Some(line) => format!("line {line}: {text}"),
        None => text,
    })
}

fn line_at(source: &str, position: usize) -> Option<usize> {
    Some(source[..position].matches('\n').count() + 1)
}

pub(crate) fn too_deep(line: Option<usize>) -> ShaderError {
    let text = format!(
        "the shader nests too deeply: the limits are {NESTING} brackets and {BLOCK_DEPTH} blocks, \
         counting each `else if`; move the inner part to a function or use `switch`"
    );
    refusal(line, text)
}

fn too_long(line: Option<usize>) -> ShaderError {
    let text = format!(
        "an expression is too long: the limit is {OPERATORS} chained operators; \
         split it with `let`"
    );
    refusal(line, text)
}

pub(crate) fn check_source_size(source: &str) -> Result<(), ShaderError> {
    if source.len() <= SOURCE_BYTES {
        return Ok(());
    }
    Err(ShaderError::Limit(format!(
        "the source is {} bytes long and the limit is {SOURCE_BYTES}; split the library, \
         or move tables of data into buffers",
        source.len()
    )))
}

/// What has been seen inside one pair of brackets.
#[derive(Default)]
struct Level {
    /// Operators in the current item of a list or block.
    operators: usize,
    /// The deepest bracketed part of that item.
    inner: usize,
    /// The deepest finished item.
    deepest: usize,
    /// `array<` lists still open, whose commas end no item.
    templates: usize,
    /// `<` marks in the item that no `>` has answered.
    angles: usize,
    /// Length of the current `else if` chain.
    branches: usize,
}

impl Level {
    fn end_item(&mut self) -> usize {
        self.deepest = self.deepest.max(self.operators + self.inner);
        (self.operators, self.inner, self.angles) = (0, 0, 0);
        self.deepest
    }
}

pub(crate) fn check_text(source: &str) -> Result<(), ShaderError> {
    let line = |position| line_at(source, position);
    let (mut level, mut outer) = (Level::default(), Vec::new());
    let (mut declarations, mut previous) = (0, "");
    let mut tokens = tokens(source).peekable();
    while let Some((position, token)) = tokens.next() {
        match token {
            "(" | "[" | "{" => {
                level.operators += usize::from(token == "[");
                outer.push(std::mem::take(&mut level));
            }
            ")" | "]" | "}" => {
                let depth = level.end_item();
                level = outer.pop().unwrap_or_default();
                if token == "}" {
                    level.end_item();
                } else {
                    level.inner = level.inner.max(depth + 1);
                }
            }
            "," if level.templates > 0 || tokens.peek().is_some_and(|next| next.1 == ">") => {}
            "," | ";" => _ = level.end_item(),
            "<" if previous == "array" => level.templates += 1,
            ">" if level.templates > 0 => level.templates -= 1,
            ">" if level.angles > 0 => level.angles -= 1,
            "&" | "|" | "<" | ">" if previous == token => {}
            "+" | "-" | "*" | "/" | "%" | "&" | "|" | "^" | "<" | ">" | "!" | "~" | "." => {
                level.operators += 1;
                level.angles += usize::from(token == "<");
            }
            "=" if previous == token => level.operators += 1,
            "if" if previous == "else" => level.branches += 1,
            "if" => level.branches = 0,
            "fn" | "const" | "var" | "override" | "struct" | "alias" if outer.is_empty() => {
                declarations += 1;
            }
            _ => {}
        }
        if level.operators + level.inner > OPERATORS {
            return Err(too_long(line(position)));
        }
        let branches = || level.branches + outer.iter().map(|o: &Level| o.branches).sum::<usize>();
        if outer.len() > NESTING || (token == "if" && branches() > BLOCK_DEPTH) {
            return Err(too_deep(line(position)));
        }
        if declarations > DECLARATIONS {
            let text = format!(
                "the source has more than {DECLARATIONS} declarations, the limit; split the library"
            );
            return Err(refusal(line(position), text));
        }
        previous = token;
    }
    declarations::check(source)
}

/// Safe on a module that has not been validated: a bad handle counts as depth 0.
pub(crate) fn check_module(module: &Module) -> Result<(), ShaderError> {
    let mut depths: Vec<usize> = Vec::new();
    for (_, ty) in module.types.iter() {
        let depth = |ty: naga::Handle<naga::Type>| depths.get(ty.index()).map_or(0, |d| d + 1);
        let depth = match &ty.inner {
            TypeInner::Array { base, .. } => depth(*base),
            TypeInner::Struct { members, .. } => {
                members.iter().map(|m| depth(m.ty)).max().unwrap_or(0)
            }
            _ => 0,
        };
        if depth > TYPE_DEPTH {
            return Err(ShaderError::Limit(format!(
                "a type nests more than {TYPE_DEPTH} structs and arrays, the limit; flatten it"
            )));
        }
        depths.push(depth);
    }
    for function in functions(module) {
        if !within_depth(&function.body, MODULE_BLOCK_DEPTH) {
            return Err(too_deep(None));
        }
        depths.clear();
        for (handle, expression) in function.expressions.iter() {
            let mut depth = 0;
            for_each_operand(&mut expression.clone(), |operand| {
                depth = depth.max(depths.get(operand.index()).map_or(0, |d| d + 1));
            });
            // One operator of the text can become two expressions.
            if depth > 2 * OPERATORS {
                return Err(too_long(None));
            }
            let named = function.named_expressions.contains_key(&handle);
            depths.push(if named { 0 } else { depth });
        }
    }
    Ok(())
}

fn within_depth(block: &Block, depth: usize) -> bool {
    let mut children = block.iter().flat_map(child_blocks);
    children.all(|child| depth > 0 && within_depth(child, depth - 1))
}

/// The module must be valid, so that every function follows those that it calls.
pub(crate) fn check_generated_size(module: &Module) -> Result<(), ShaderError> {
    fn calls(block: &Block, sizes: &[u64]) -> u64 {
        let size = |statement: &Statement| match statement {
            Statement::Call { function, .. } => sizes[function.index()],
            other => child_blocks(other).map(|child| calls(child, sizes)).sum(),
        };
        block.iter().map(size).sum()
    }
    let mut sizes = Vec::new();
    for function in functions(module) {
        let size = 1 + function.expressions.len() as u64 + calls(&function.body, &sizes);
        if size > GENERATED_EXPRESSIONS {
            return Err(ShaderError::Limit(format!(
                "with its calls inlined, `{}` has more than {GENERATED_EXPRESSIONS} expressions, \
                 the limit on generated code; use loops in place of repeated calls",
                function.name.as_deref().unwrap_or("the entry point")
            )));
        }
        sizes.push(size);
    }
    Ok(())
}

/// Drivers unroll the zeroing of a thread's own variables. The module must be valid.
pub(crate) fn check_variables(module: &Module) -> Result<(), ShaderError> {
    let globals = module.global_variables.iter().map(|(_, global)| global);
    let private = globals
        .filter(|global| global.space == AddressSpace::Private)
        .map(|global| (&global.name, global.ty));
    let locals = functions(module)
        .flat_map(|function| function.local_variables.iter())
        .map(|(_, local)| (&local.name, local.ty));
    for (name, ty) in private.chain(locals) {
        let bytes = module.types[ty].inner.try_size(module.to_ctx());
        let bytes = bytes.unwrap_or(u32::MAX);
        if bytes > VARIABLE_BYTES {
            return Err(ShaderError::Limit(format!(
                "the variable `{}` has {bytes} bytes for each thread, and the limit is \
                 {VARIABLE_BYTES}; keep the data in a storage buffer",
                name.as_deref().unwrap_or("_")
            )));
        }
    }
    Ok(())
}

/// How deep branches and loops nest in the last entry point of a valid module, with calls inlined.
pub(crate) fn nesting(module: &Module) -> usize {
    fn within(block: &Block, depths: &[usize]) -> usize {
        let depth = |statement: &Statement| {
            let children = child_blocks(statement).map(|child| within(child, depths));
            match (statement, children.max()) {
                (Statement::Call { function, .. }, _) => depths[function.index()],
                (Statement::Block(_), inner) => inner.unwrap_or(0),
                (_, inner) => inner.map_or(0, |inner| inner + 1),
            }
        };
        block.iter().map(depth).max().unwrap_or(0)
    }
    let mut depths = Vec::new();
    for function in functions(module) {
        depths.push(within(&function.body, &depths));
    }
    depths.pop().unwrap_or(0)
}
