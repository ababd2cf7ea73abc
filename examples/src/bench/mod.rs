//! `tinplate-demo bench`: tinplate against hand-written wgpu, on one device in one run.

mod cloud;
mod first_use;
mod kernels;
mod meshes;
mod raw;
mod sprites;
mod timing;

use anyhow::{Result, ensure};
use tinplate::{Device, DeviceOptions};

use kernels::Start;
use sprites::{Data, Delivery, Sprites};
use timing::{Pair, Side};

/// What to measure.
#[derive(clap::Args)]
pub struct Options {
    /// Only the rows whose names contain this
    filter: Option<String>,
    /// Paired runs of each row
    #[arg(long, default_value_t = 21, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

/// One wgpu device, as tinplate sees it with merging on and with it off.
pub(crate) struct Bench {
    merging: Device,
    plain: Device,
}

struct Row {
    scene: &'static str,
    baseline: &'static str,
    /// The highest ratios of host and frame time that meet the target.
    targets: [Option<f64>; 2],
    sides: fn(&Bench) -> Result<Pair>,
}

const DRAWS: usize = 20_000;

fn tight(bench: &Bench) -> Result<Side> {
    Sprites::small(DRAWS).tinplate(&bench.merging, Data::Offsets { stride: 32 }, Delivery::Pass)
}

fn dynamic_offsets(bench: &Bench) -> Result<Side> {
    Sprites::small(DRAWS).dynamic_offsets(&bench.plain, Delivery::Pass)
}

fn unmerged(bench: &Bench, stride: usize) -> Result<Pair> {
    let side =
        Sprites::small(DRAWS).tinplate(&bench.plain, Data::Offsets { stride }, Delivery::Pass)?;
    Ok(Pair::same_result(side, dynamic_offsets(bench)?))
}

const ROWS: &[Row] = &[
    Row {
        scene: "20,000 draws, an offset each, packed tightly",
        baseline: "dynamic offsets",
        targets: [Some(0.25), Some(0.5)],
        sides: |bench| Ok(Pair::same_result(tight(bench)?, dynamic_offsets(bench)?)),
    },
    Row {
        scene: "20,000 draws, vertex and fragment inline bytes",
        baseline: "one upload, dynamic offsets",
        targets: [Some(0.3), Some(0.5)],
        sides: |bench| {
            let scene = Sprites::small(DRAWS);
            let side = scene.tinplate(
                &bench.merging,
                Data::Bytes { fragment: "fill" },
                Delivery::Pass,
            )?;
            Ok(Pair::same_result(side, scene.one_upload(&bench.plain)?))
        },
    },
    Row {
        scene: "20,000 draws, replayed from a bundle",
        baseline: "a wgpu bundle",
        targets: [Some(0.25), Some(0.5)],
        sides: |bench| {
            let scene = Sprites::small(DRAWS);
            let side = scene.tinplate(
                &bench.merging,
                Data::Offsets { stride: 32 },
                Delivery::Bundle,
            )?;
            Ok(Pair::same_result(
                side,
                scene.dynamic_offsets(&bench.plain, Delivery::Bundle)?,
            ))
        },
    },
    Row {
        scene: "10,000 draws, mesh and texture changing",
        baseline: "bind groups made beforehand",
        targets: [Some(1.2), Some(1.1)],
        sides: |bench| meshes::changing(&bench.merging, 10_000),
    },
    Row {
        scene: "10,000 small dispatches, moving offsets",
        baseline: "dynamic offsets",
        targets: [Some(1.2), Some(1.1)],
        sides: |bench| kernels::small(&bench.merging, 10_000),
    },
    Row {
        scene: "One draw a commit, 100 commits",
        baseline: "the same in wgpu",
        targets: [Some(1.3), Some(1.1)],
        sides: |bench| {
            let scene = Sprites::small(1);
            let side =
                scene.tinplate(&bench.merging, Data::Offsets { stride: 32 }, Delivery::Pass)?;
            Ok(
                Pair::same_result(side, scene.dynamic_offsets(&bench.plain, Delivery::Pass)?)
                    .repeated(100),
            )
        },
    },
    Row {
        scene: "One dispatch a commit, 100 commits",
        baseline: "the same in wgpu",
        targets: [Some(1.3), Some(1.1)],
        sides: |bench| Ok(kernels::small(&bench.merging, 1)?.repeated(100)),
    },
    Row {
        scene: "20,000 draws, 256-aligned, merging off",
        baseline: "dynamic offsets",
        targets: [Some(1.3), None],
        sides: |bench| unmerged(bench, 256),
    },
    Row {
        scene: "200,000 draws, an offset each, per draw",
        baseline: "tinplate at 20,000",
        targets: [Some(1.3), Some(1.3)],
        sides: |bench| {
            let scene = Sprites::small(DRAWS).times(10);
            let side =
                scene.tinplate(&bench.merging, Data::Offsets { stride: 32 }, Delivery::Pass)?;
            Ok(Pair::same_result(side, tight(bench)?).with_work_ratio(10.0))
        },
    },
    Row {
        scene: "Streaming kernel, aligned",
        baseline: "the same in wgpu",
        targets: [None, Some(1.05)],
        sides: |bench| kernels::streaming(&bench.merging, Start::Aligned),
    },
    Row {
        scene: "Streaming kernel, whole-element offsets",
        baseline: "wgpu on aligned data",
        targets: [None, Some(1.15)],
        sides: |bench| kernels::streaming(&bench.merging, Start::OnElement),
    },
    Row {
        scene: "Streaming kernel, any word",
        baseline: "a hand-written word shader",
        targets: [None, Some(1.1)],
        sides: |bench| kernels::streaming(&bench.merging, Start::OnWord),
    },
    Row {
        scene: "A million vertices, pulled",
        baseline: "fixed-function fetch",
        targets: [None, Some(1.3)],
        sides: |bench| cloud::pulled(&bench.merging, 16),
    },
    Row {
        scene: "A million vertices, pulled at stride 17",
        baseline: "fixed-function fetch at 16",
        targets: [None, None],
        sides: |bench| cloud::pulled(&bench.merging, 17),
    },
    Row {
        scene: "20,000 draws, an offset each, against the floor",
        baseline: "one hand-instanced draw",
        targets: [None, None],
        sides: |bench| {
            Ok(Pair::same_result(
                tight(bench)?,
                Sprites::small(DRAWS).instanced(&bench.plain)?,
            ))
        },
    },
    Row {
        scene: "20,000 draws, an offset each, against a naive port",
        baseline: "a bind group per draw",
        targets: [None, None],
        sides: |bench| {
            Ok(Pair::same_result(
                tight(bench)?,
                Sprites::small(DRAWS).group_per_draw(&bench.plain)?,
            ))
        },
    },
    Row {
        scene: "20,000 draws, packed tightly, merging off",
        baseline: "dynamic offsets",
        targets: [None, None],
        sides: |bench| unmerged(bench, 32),
    },
    Row {
        scene: "200 fragment-heavy draws, merging on",
        baseline: "tinplate with merging off",
        targets: [None, None],
        sides: |bench| {
            let side = |device| {
                Sprites::large(200).tinplate(
                    device,
                    Data::Bytes { fragment: "ripple" },
                    Delivery::Pass,
                )
            };
            Ok(Pair::same_result(
                side(&bench.merging)?,
                side(&bench.plain)?,
            ))
        },
    },
];

/// Prints the table. A missed target is reported there; only a wrong result is an error.
pub fn run(options: &Options) -> Result<()> {
    let merging = pollster::block_on(Device::request(
        DeviceOptions::default().portable_limits(true),
    ))?;
    let (device, queue) = (merging.wgpu_device().clone(), merging.wgpu_queue().clone());
    let plain =
        Device::from_wgpu_with_options(device, queue, DeviceOptions::default().merge_draws(false));
    let (info, bench) = (merging.adapter_info(), Bench { merging, plain });
    let filter = options.filter.as_deref().unwrap_or_default().to_lowercase();
    let is_wanted = |name: &str| name.to_lowercase().contains(&filter);
    ensure!(
        ROWS.iter().any(|row| is_wanted(row.scene)) || is_wanted(first_use::NAME),
        "no row's name contains {filter:?}"
    );

    println!(
        "{} ({:?}, {}), at portable limits.",
        info.name, info.backend, info.driver_info
    );
    println!(
        "Medians of {} paired runs, as tinplate ÷ baseline. Both sides' results are compared.\n",
        options.rounds
    );
    println!(
        "| Scene | Baseline | Host | Frame | Host, ms | Frame, ms |\n| --- | --- | --- | --- | --- | --- |"
    );
    for row in ROWS.iter().filter(|row| is_wanted(row.scene)) {
        let measured =
            (row.sides)(&bench).and_then(|pair| pair.measure(&bench.plain, options.rounds));
        let measured = measured.map_err(|error| error.context(row.scene))?;
        let [host, frame] = [0, 1].map(|kind| {
            let ratio = measured[kind].ratio;
            match row.targets[kind] {
                Some(target) if ratio <= target => format!("{ratio:.2} (target {target})"),
                Some(target) => format!("{ratio:.2} (target {target}: MISSED)"),
                None => format!("{ratio:.2}"),
            }
        });
        let [host_ms, frame_ms] =
            measured.map(|times| format!("{:.2} / {:.2}", times.ours * 1e3, times.baseline * 1e3));
        println!(
            "| {} | {} | {host} | {frame} | {host_ms} | {frame_ms} |",
            row.scene, row.baseline
        );
    }
    if is_wanted(first_use::NAME) {
        first_use::report(&bench.merging, options.rounds)?;
    }
    Ok(())
}
