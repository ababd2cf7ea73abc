//! Refusals: each has its kind, the caller's call and line, the caller's terms, and a remedy.

pub mod copies;
pub mod device;
pub mod passes;
pub mod pipelines;
pub mod resources;
pub mod shaders;
pub mod tables;

/// Asserts that one call is refused: `refuses!(call => Kind, "words", "that it says")`.
macro_rules! refuses {
    ($call:expr => $kind:ident $(, $word:expr)* $(,)?) => {
        $crate::cases::support::refusal::refused(
            $crate::cases::support::refusal::blame!($call),
            ::tinplate::ErrorKind::$kind,
            &[$($word),*],
        )
    };
}

/// The same for an encoder's call. `$commit` runs a closure on an encoder and commits it. The calls
/// before the last are only a preparation.
macro_rules! spoils {
    ($commit:expr, |$encoder:ident| $($call:expr);+ => $kind:ident $(, $word:expr)* $(,)?) => {
        $crate::cases::support::refusal::refused(
            $commit(&|$encoder| { $($crate::cases::support::refusal::blame!($call);)+ }),
            ::tinplate::ErrorKind::$kind,
            &[$($word),*],
        )
    };
}

use {refuses, spoils};
