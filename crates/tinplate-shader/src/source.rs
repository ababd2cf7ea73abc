//! WGSL text, from what an editor saved to a naga module.

use naga::front::wgsl::{Frontend, Options};
use naga::valid::Capabilities;

use crate::{ShaderError, alignment, limits};

/// Removes what editors add, so that every copy of a file gives the same module and messages.
pub(crate) fn clean(source: &str) -> String {
    // Files that were joined have a byte-order mark each.
    let unmarked = source.replace('\u{feff}', "");
    unmarked.replace("\r\n", "\n").replace('\r', "\n")
}

/// Every extension may be enabled. It is the validator that finds what the device lacks.
pub(crate) fn parse(source: &str) -> Result<naga::Module, ShaderError> {
    limits::check_text(source)?;
    let mut module = translate(source)?;
    alignment::restore(&mut module, source, translate)?;
    Ok(module)
}

fn translate(source: &str) -> Result<naga::Module, ShaderError> {
    let options = Options {
        capabilities: Capabilities::all(),
        ..Options::new()
    };
    Frontend::new_with_options(options)
        .parse(source)
        .map_err(|error| {
            if looks_like_metal(source) {
                return ShaderError::Invalid(
                    "this source is Metal Shading Language, but tinplate's shaders are WGSL; \
                     translate it as the page \"Porting from Metal\" describes"
                        .to_owned(),
                );
            }
            if error.notes().any(|note| note.contains("recursion limit")) {
                return limits::too_deep(None);
            }
            ShaderError::Invalid(error.emit_to_string(source).trim_end().to_owned())
        })
}

/// Asked only of text that failed to parse. Comments don't count: ports often quote the original.
fn looks_like_metal(source: &str) -> bool {
    const SIGNS: [&str; 14] = [
        "<metal_stdlib>",
        "namespacemetal",
        "metal::",
        "kernelvoid",
        "vertexfloat4",
        "fragmentfloat4",
        "fragmenthalf4",
        "[[position]]",
        "[[attribute(",
        "[[kernel]]",
        "[[buffer(",
        "[[stage_in]]",
        "[[vertex_id]]",
        "[[thread_position_in_grid]]",
    ];
    let code: String = tokens(source).map(|(_, token)| token).collect();
    SIGNS.iter().any(|sign| code.contains(sign))
}

/// Splits text into words, numbers and single marks, each with its byte position. Comments and
/// blank space are skipped. It is coarser than WGSL's own lexer, and never fails.
pub(crate) fn tokens(source: &str) -> impl Iterator<Item = (usize, &str)> {
    let mut rest = source;
    std::iter::from_fn(move || {
        loop {
            rest = rest.trim_start();
            if rest.starts_with("//") {
                let line_break = |c| matches!(c, '\n'..='\r' | '\u{85}' | '\u{2028}' | '\u{2029}');
                rest = &rest[rest.find(line_break).unwrap_or(rest.len())..];
            } else if rest.starts_with("/*") {
                rest = after_block_comment(rest);
            } else {
                break;
            }
        }
        let first = rest.chars().next()?;
        let in_word = |c: char| c.is_alphanumeric() || c == '_';
        let length = if in_word(first) {
            rest.find(|c| !(in_word(c) || (c == '.' && first.is_ascii_digit())))
                .unwrap_or(rest.len())
        } else {
            first.len_utf8()
        };
        let position = source.len() - rest.len();
        let (token, after) = rest.split_at(length);
        rest = after;
        Some((position, token))
    })
}

/// WGSL's block comments nest.
fn after_block_comment(text: &str) -> &str {
    let (mut depth, mut at) = (0, 0);
    while let Some(pair) = text.as_bytes().get(at..at + 2) {
        match pair {
            b"/*" => (depth, at) = (depth + 1, at + 2),
            b"*/" if depth == 1 => return &text[at + 2..],
            b"*/" => (depth, at) = (depth - 1, at + 2),
            _ => at += 1,
        }
    }
    ""
}
