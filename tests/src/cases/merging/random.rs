//! Merging never changes a pixel.

use std::collections::HashSet;

use anyhow::{Result, bail, ensure};
use tinplate::Device;

use super::scene::Scene;
use super::script::{self, LONG, SIDE};
use crate::harness::{cases, new_device, property};

cases! {
    pixels_are_the_same_with_merging_on_and_off,
}

async fn pixels_are_the_same_with_merging_on_and_off(device: Device) -> Result<()> {
    let on = Scene::new(device)?;
    let off = Scene::new(new_device(|options| options.merge_draws(false)).await?)?;
    property(5, async |rng| {
        let (script, before) = (script::random(rng), on.device.stats());
        let (merged, separate) = (on.play(&script).await?, off.play(&script).await?);
        if let Some(at) = (0..merged.len()).find(|&at| merged[at] != separate[at]) {
            let (x, y) = (at as u32 % SIDE, at as u32 / SIDE);
            bail!(
                "({x}, {y}) is {:?} with merging, and {:?} without",
                merged[at],
                separate[at]
            );
        }
        let colors = HashSet::<_>::from_iter(merged).len();
        ensure!(
            colors > 30,
            "a picture of {colors} colours shows too little"
        );

        let runs = script.iter().flat_map(|section| &section.runs);
        let (long, short): (Vec<_>, Vec<_>) = runs
            .map(|run| run.draws.len() as u64)
            .partition(|&draws| draws >= LONG.into());
        let after = on.device.stats();
        let (merged, issued) = (
            after.draws_merged - before.draws_merged,
            after.draws_issued - before.draws_issued,
        );
        ensure!(
            merged >= long.iter().sum() && issued <= long.len() as u64 + short.iter().sum::<u64>(),
            "runs of {long:?} and {short:?} gave {merged} merged draws and {issued} issued"
        );
        assert_eq!(off.device.stats().draws_merged, 0);
        Ok(())
    })
    .await
}
