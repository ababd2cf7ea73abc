//! Lowers a compute pass.

use tinplate_shader::{Grid, Parameter};
use wgpu::BufferUsages;

use super::choose::Chosen;
use super::fit::{Demand, Run};
use super::parameters::Command;
use super::steps::{Entry, Step};
use super::{Lowering, Section};
use crate::Result;
use crate::builtin::{FOLD_BYTES, FOLD_LAUNCH_OFFSET};
use crate::plan::{Launch, Piece, pieces};
use crate::record::{BufferAt, ComputeOp, Dispatch, DispatchList, Extent, Source};

/// From this many threads on, a dispatch costs far more than a bind group or a change of pipeline.
const LARGE_DISPATCH: u64 = 1 << 16;

impl Lowering<'_> {
    pub fn compute_pass(&mut self, list: &DispatchList) -> Result<Vec<Section>> {
        self.section.steps.reserve(2 * list.ops.len() + 1);
        for op in list.ops.iter() {
            match op {
                ComputeOp::Debug(op) => self.debug(op),
                ComputeOp::Dispatch(dispatch) => {
                    self.work.dispatches_recorded += u64::from(dispatch.count);
                    let run = Run::new(
                        self.recording,
                        dispatch.state,
                        dispatch.spans,
                        dispatch.count as usize,
                    );
                    dispatch.call.run(|| match dispatch.extent {
                        Extent::Threads(threads) => self.direct(dispatch, run, threads),
                        Extent::Indirect(arguments) => run
                            .singles()
                            .try_for_each(|one| self.indirect(dispatch, one, arguments)),
                    })?;
                }
            }
        }
        Ok(self.end_pass())
    }

    fn direct(&mut self, dispatch: &Dispatch, run: Run, threads: [u32; 3]) -> Result<()> {
        if threads.contains(&0) {
            return Ok(());
        }
        let (size, most) = (
            dispatch.group_size,
            self.recording
                .device
                .limits()
                .max_compute_workgroups_per_dimension,
        );
        let groups = [0, 1, 2].map(|axis| threads[axis].div_ceil(size[axis]));
        let total = threads
            .iter()
            .fold(1u64, |total, &axis| total.saturating_mul(axis.into()));
        let demand = if total >= LARGE_DISPATCH {
            Demand::LargeDispatch
        } else {
            Demand::SmallDispatch
        };
        let within_limit = groups.iter().all(|&axis| axis <= most);
        let whole_groups =
            (0..3).all(|axis| groups[axis].wrapping_mul(size[axis]) == threads[axis]);
        let mut native = within_limit && whole_groups;
        if total < LARGE_DISPATCH {
            let needed = &mut self.memos[run.state.pipeline as usize].needed_pieces;
            *needed |= !native;
            native = !*needed;
        }

        let small_edges = run.signature.stages[0].function.interface().synchronizes;
        let is_one_piece = within_limit && (whole_groups || !small_edges);
        let fitted = run.fit(self.recording, demand);
        // Small dispatches in one piece share a variant. Any other gets the one that suits it best.
        if run.count > 1 && (total >= LARGE_DISPATCH || !is_one_piece || fitted.is_too_wide()) {
            return run
                .singles()
                .try_for_each(|one| self.direct(dispatch, one, threads));
        }
        let mut command = Command {
            group_count: groups,
            thread_count: threads,
            region: dispatch.region,
            ..Command::default()
        };
        let mut has_split = false;
        let mut launch = |piece: Piece| {
            let launch = Launch::Dispatch {
                grid: if native { Grid::Native } else { Grid::Pieces },
                group_size: Some(size),
                edge_size: (piece.size != size).then_some(piece.size),
            };
            let chosen = self.choose(run, &fitted.fits, launch, demand)?;
            let takes_snapshot = takes_snapshot(&chosen, run);
            command.group_origin = piece.origin;
            for (number, one) in run.singles().enumerate() {
                // Once for a dispatch, so that every piece sees the values from before the first.
                if takes_snapshot && (!has_split || number > 0) {
                    self.split_if_started();
                    has_split = true;
                }
                command.follows = number > 0;
                self.set_kernel(&chosen);
                self.bind(&chosen.variant, one, &fitted.windows, &command);
                self.issue(Step::Dispatch(piece.groups));
            }
            Ok(())
        };
        if is_one_piece {
            return launch(Piece {
                origin: [0; 3],
                groups,
                size,
            });
        }
        pieces(threads, size, most, small_edges).try_for_each(launch)
    }

    /// The counts are copied into the parameter block, where a small kernel folds them into a
    /// shape that the device accepts. That also frees the user's buffer to be written meanwhile.
    fn indirect(&mut self, dispatch: &Dispatch, run: Run, arguments: BufferAt) -> Result<()> {
        let buffer = &self.recording.buffers[arguments.buffer];
        let source = Source::Buffer(arguments.buffer);
        let mut inputs = run.signature.inputs.iter().zip(run.origins);
        if inputs.any(|(slot, origin)| slot.writes() && origin.source == source) {
            buffer.require(
                BufferUsages::COPY_SRC,
                "indirect arguments that the same dispatch writes",
            )?;
        }
        let folds = buffer.usage.contains(BufferUsages::COPY_SRC);
        let group_size = dispatch.group_size;
        let launch = if folds {
            Launch::Dispatch {
                grid: Grid::Folded,
                group_size: Some(group_size),
                edge_size: None,
            }
        } else {
            Launch::OpaqueDispatch { group_size }
        };
        let fitted = run.fit(self.recording, Demand::SmallDispatch);
        let chosen = self.choose(run, &fitted.fits, launch, Demand::SmallDispatch)?;
        let command = Command {
            region: dispatch.region,
            indirect: Some((Parameter::GroupCount(0), arguments, 12)),
            ..Command::default()
        };
        self.split_if_started();
        let before = self.section.steps.len();
        self.set_kernel(&chosen);
        let block = self.bind(&chosen.variant, run, &fitted.windows, &command);
        let Some(block) = block.filter(|_| folds) else {
            self.issue(Step::DispatchIndirect {
                source,
                offset: arguments.offset,
            });
            return Ok(());
        };

        // The fold has to run first, but only binding the kernel tells where its block is.
        let kernel_steps = self.section.steps.split_off(before);
        let kernel_state = std::mem::take(&mut self.sent);
        let (fold, layout) = self
            .recording
            .device
            .0
            .builtins
            .fold(&self.recording.device)?;
        let source = Source::Arena(block.chunk);
        self.tables.compute_pipelines.push(fold);
        self.push(Step::ComputePipeline(
            self.tables.compute_pipelines.len() as u32 - 1,
        ));
        let entry = Entry::Buffer {
            source,
            offset: 0,
            end: FOLD_BYTES,
        };
        let group = self.buffer_group(&layout, [entry].into_iter());
        self.tables.offsets.push(block.offset);
        self.set_buffer_group(group, self.tables.offsets.len() - 1);
        self.issue(Step::Dispatch([1; 3]));
        self.section.steps.extend(kernel_steps);
        self.sent = kernel_state;
        let offset = u64::from(block.offset) + FOLD_LAUNCH_OFFSET;
        self.issue(Step::DispatchIndirect { source, offset });
        Ok(())
    }

    /// Snapshots run before their section, so they need one that has done nothing yet.
    fn split_if_started(&mut self) {
        if self.sent.pipeline.is_some() {
            self.split();
        }
    }

    #[inline]
    fn set_kernel(&mut self, chosen: &Chosen) {
        let (_, number) = chosen.pipeline.get().unwrap_or_else(|| {
            self.tables
                .compute_pipelines
                .extend(chosen.variant.compute.clone());
            (None, self.tables.compute_pipelines.len() as u32 - 1)
        });
        chosen.pipeline.set(Some((None, number)));
        if self.sent.pipeline.replace(number) != Some(number) {
            self.push(Step::ComputePipeline(number));
        }
    }

    #[inline]
    fn issue(&mut self, step: Step) {
        self.work.dispatches_issued += 1;
        self.push(step);
    }
}

#[inline]
fn takes_snapshot(chosen: &Chosen, run: Run) -> bool {
    let mut routes = chosen.variant.plan.routes.iter().zip(run.origins);
    chosen.copies
        && routes
            .any(|(route, origin)| route.is_copy() && matches!(origin.source, Source::Buffer(_)))
}
