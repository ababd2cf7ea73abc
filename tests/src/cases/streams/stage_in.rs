//! Which element each thread of a kernel reads.

use anyhow::{Context, Result};
use tinplate::StepFunction::{
    Constant, GridX, GridXIndexed, GridY, GridYIndexed, PerInstance, PerVertex,
};
use tinplate::VertexFormat as F;
use tinplate::{BufferLayout, Device, IndexType};

use super::kernel_probe::{Grid, KernelProbe};
use super::model::{Bound, Layout, Storage};
use super::probe::index_bytes;
use crate::harness::cases;

cases! {
    every_step_with_and_without_a_region,
    the_region_moves_and_clamps,
    indices_use_all_their_bits,
    reads_past_the_end_stay_in_the_binding,
}

const INDICES: u32 = 30;

fn indexed(mut layout: Layout, index_type: IndexType) -> Layout {
    layout.descriptor = layout.descriptor.index_buffer(INDICES, index_type);
    layout
}

/// The first lanes of what the first row of threads read.
async fn first_lanes(
    probe: &KernelProbe,
    bound: &[Bound],
    grid: Grid,
    input: usize,
) -> Result<Vec<f64>> {
    let row = probe.read(bound, &grid).await?.row(input);
    Ok(row.iter().map(|lanes| lanes[0]).collect())
}

async fn every_step_with_and_without_a_region(device: Device) -> Result<()> {
    let mut steps = vec![
        (Constant, 0),
        (PerVertex, 1),
        (PerInstance, 1),
        (PerVertex, 2),
    ];
    for step in [GridX, GridY, GridXIndexed, GridYIndexed] {
        steps.extend([(step, 1), (step, 3)]);
    }
    let indices = vec![9, 0, 31, 4, 4, 17, 2, 25, 1, 30, 12];
    for (index_type, storage) in [
        (IndexType::UInt16, Storage::Heap),
        (IndexType::UInt32, Storage::Inline),
    ] {
        let (mut layout, mut bound) = (Layout::default(), Vec::new());
        for (index, &(step, rate)) in (0..).zip(&steps) {
            let stream = BufferLayout::new(4 + index).step(step, rate);
            layout = layout
                .attribute(F::UInt, index % 3, index)
                .stream(index, stream);
            bound.push(Bound::noise(index, 800).at(4 * index).stored(storage));
        }
        // One index in, which for 16 bits is the middle of a word.
        let bytes = index_bytes(index_type, &[&[999], &indices[..]].concat());
        bound.push(
            Bound::new(INDICES, bytes)
                .at(index_type.size())
                .stored(storage),
        );
        let probe = KernelProbe::new(&device, indexed(layout, index_type))?;
        for region in [None, Some(([5, 2], [11, 7])), Some(([1, 6], [3, 2]))] {
            let grid = Grid {
                region,
                indices: indices.clone(),
                ..Grid::of(11, 7)
            };
            probe
                .check(&bound, &grid)
                .await
                .with_context(|| format!("{index_type:?}"))?;
        }
    }
    Ok(())
}

/// Elements that hold 100 more than their number, read in order at rate 2 and through indices.
fn numbered(device: &Device, index_type: IndexType) -> Result<(KernelProbe, [Bound; 2])> {
    let layout = Layout::default()
        .attribute(F::UInt, 0, 0)
        .attribute(F::UInt, 0, 1)
        .stream(0, BufferLayout::new(4).step(GridX, 2))
        .stream(1, BufferLayout::new(4).step(GridXIndexed, 1));
    let probe = KernelProbe::new(device, indexed(layout, index_type))?;
    let words = Vec::from_iter(100..70_100u32);
    Ok((
        probe,
        [0, 1].map(|index| Bound::new(index, bytemuck::cast_slice(&words))),
    ))
}

async fn the_region_moves_and_clamps(device: Device) -> Result<()> {
    let (probe, [first, second]) = numbered(&device, IndexType::UInt16)?;
    let indices = index_bytes(IndexType::UInt16, &[7, 1, 5, 3, 3, 3, 3, 3]);
    let bound = [first, second, Bound::new(INDICES, indices)];
    let region = Some(([10, 0], [3, 1]));
    let grid = Grid {
        region,
        ..Grid::of(8, 1)
    };
    let stepped = [110.0, 110.0, 111.0, 111.0, 112.0, 112.0, 112.0, 112.0];
    assert_eq!(first_lanes(&probe, &bound, grid.clone(), 0).await?, stepped);
    let looked_up = [117.0, 111.0, 115.0, 115.0, 115.0, 115.0, 115.0, 115.0];
    assert_eq!(first_lanes(&probe, &bound, grid, 1).await?, looked_up);
    Ok(())
}

async fn indices_use_all_their_bits(device: Device) -> Result<()> {
    for (index_type, indices) in [
        (IndexType::UInt16, [0xffff, 0x8000, 0x100, 0]),
        (IndexType::UInt32, [0x1_0000, 69_999, 0xffff, 0]),
    ] {
        let (probe, [first, second]) = numbered(&device, index_type)?;
        let bound = [
            first,
            second,
            Bound::new(INDICES, index_bytes(index_type, &indices)),
        ];
        let expected = indices.map(|index| f64::from(100 + index));
        assert_eq!(
            first_lanes(&probe, &bound, Grid::of(4, 1), 1).await?,
            expected
        );
    }
    Ok(())
}

async fn reads_past_the_end_stay_in_the_binding(device: Device) -> Result<()> {
    let (probe, mut streams) = numbered(&device, IndexType::UInt32)?;
    for stream in &mut streams {
        // Three elements and half of a fourth, with other data behind them.
        stream.bytes.truncate(14);
        stream.storage = Storage::Heap;
    }
    let indices = index_bytes(IndexType::UInt32, &[0, 3, u32::MAX, 0x4000_0000, 1]);
    let bound = [
        &streams[..],
        &[Bound::new(INDICES, indices).stored(Storage::Heap)],
    ]
    .concat();
    let stepped = [100.0, 100.0, 101.0, 101.0, 102.0, 102.0, 102.0, 102.0];
    assert_eq!(
        first_lanes(&probe, &bound, Grid::of(8, 1), 0).await?,
        stepped
    );
    let looked_up = [100.0, 102.0, 102.0, 102.0, 101.0, 101.0, 101.0, 101.0];
    assert_eq!(
        first_lanes(&probe, &bound, Grid::of(8, 1), 1).await?,
        looked_up
    );
    Ok(())
}
