//! Seeded property tests: quick by default, as long as asked for otherwise.

use std::cell::Cell;

use anyhow::{Context, Result};
use fastrand::Rng;

use super::settings::Settings;

thread_local! {
    /// The seed of the round in progress, which a panic's own message would not give.
    static ROUND: Cell<Option<u64>> = const { Cell::new(None) };
}

/// Runs `round` [`rounds`] times. Each has a generator of its own, so a failure names a seed that
/// repeats that round alone.
pub async fn property(
    quick: u32,
    mut round: impl AsyncFnMut(&mut Rng) -> Result<()>,
) -> Result<()> {
    for index in 0..rounds(quick) {
        let seed = seed().wrapping_add(index.into());
        ROUND.set(Some(seed));
        let result = round(&mut Rng::with_seed(seed)).await;
        ROUND.set(None);
        result.with_context(|| how_to_repeat(seed))?;
    }
    Ok(())
}

/// The seed of this run.
pub fn seed() -> u64 {
    Settings::get().seed
}

/// How many rounds to make: `quick`, unless the run asks for another number.
pub fn rounds(quick: u32) -> u32 {
    Settings::get().rounds.unwrap_or(quick)
}

/// What a panic hook adds if the panic interrupted a round.
pub(super) fn interrupted_round() -> Option<String> {
    ROUND.take().map(how_to_repeat)
}

fn how_to_repeat(seed: u64) -> String {
    format!("in the round that `--seed {seed} --rounds 1` repeats")
}
