//! Lowers a render pass or a bundle, merging runs of draws where that is safe.

use std::rc::Rc;

use smallvec::SmallVec;
use tinplate_shader::Parameter;

use super::choose::Chosen;
use super::fit::{Demand, Fitted, Run};
use super::parameters::Command;
use super::steps::{Aside, Step};
use super::{Lowering, Section, Usage};
use crate::pipeline::{Raster, Word};
use crate::plan::Launch;
use crate::record::{
    Arena, Batch, BufferAt, DrawCall, DrawList, Indices, PassState, RenderOp, Vertices,
};
use crate::{RenderBundle, Result};

/// A shorter run does not repay the change of pipeline.
const SHORTEST_MERGE: usize = 8;
/// Each instance takes a record, and a draw of more than this is efficient as it is.
const MOST_MERGED_INSTANCES: u32 = 16;
/// A larger draw spends its time on vertices, each of which merging would give a lookup.
const MOST_MERGED_VERTICES: u32 = 1024;

/// The state of the pass, at the draw being lowered.
struct Pass<'a> {
    raster: &'a Raster,
    /// Changes whenever `raster` does.
    raster_number: u32,
    states: SmallVec<[PassState; 4]>,
    tracks_usage: bool,
}

impl Lowering<'_> {
    pub fn render_pass(&mut self, list: &DrawList) -> Result<Vec<Section>> {
        self.draw_list(list, list.writes)
    }

    /// A bundle always notes what it uses, since the pass that runs it may write any of that.
    pub fn bundle(&mut self, list: &DrawList) -> Result<Vec<Section>> {
        self.draw_list(list, true)
    }

    fn draw_list(&mut self, list: &DrawList, tracks_usage: bool) -> Result<Vec<Section>> {
        let default = Raster::default();
        let mut pass = Pass {
            raster: &default,
            raster_number: 0,
            states: SmallVec::new(),
            tracks_usage,
        };
        self.section.steps.reserve(4 * list.batches.len() + 2);
        let mut lowered = 0;
        for (position, op) in &list.ops {
            self.batches(&pass, &list.batches[lowered..*position])?;
            lowered = *position;
            match op {
                RenderOp::Raster(raster) => {
                    self.tables.raster_states += 1;
                    (pass.raster, pass.raster_number) = (raster, self.tables.raster_states);
                }
                RenderOp::Pass(state) => {
                    state.replace_in(&mut pass.states);
                    self.section.push_aside(Aside::Pass(*state));
                }
                RenderOp::Bundle(bundle) => self.execute(&pass, bundle),
                RenderOp::Unroll(unrolling) => {
                    let mut usage = Usage::default();
                    usage.add_copy(unrolling.source);
                    self.admit(&pass, &usage);
                    self.section.transfers.extend(unrolling.transfers.clone());
                }
                RenderOp::Debug(op) => self.debug(op),
            }
        }
        self.batches(&pass, &list.batches[lowered..])?;
        Ok(self.end_pass())
    }

    fn execute(&mut self, pass: &Pass, bundle: &RenderBundle) {
        self.work += bundle.0.work;
        for part in &bundle.0.parts {
            if pass.tracks_usage {
                self.admit(pass, &part.usage);
            }
            self.section
                .transfers
                .extend(part.transfers.iter().cloned());
            self.section.push_aside(Aside::Bundle(part.raw.clone()));
            // wgpu forgets the pass's pipeline and bindings here. The user's tables stand.
            self.sent = Default::default();
        }
    }

    /// Starts a new wgpu pass, if this one cannot also use resources so.
    fn admit(&mut self, pass: &Pass, usage: &Usage) {
        if self.section.usage.conflicts_with(usage) {
            self.split();
            for &state in &pass.states {
                self.section.push_aside(Aside::Pass(state));
            }
        }
        self.section.usage.include(usage);
    }

    fn batches(&mut self, pass: &Pass, batches: &[Batch]) -> Result<()> {
        for batch in batches {
            self.work.draws_recorded += u64::from(batch.count);
            if !batch.draw.is_empty() {
                let run = Run::new(
                    self.recording,
                    batch.state,
                    batch.spans,
                    batch.count as usize,
                );
                self.run(pass, &batch.draw, run)
                    .map_err(|error| error.at(batch.call))?;
            }
        }
        Ok(())
    }

    fn run(&mut self, pass: &Pass, draw: &DrawCall, run: Run) -> Result<()> {
        let demand = Demand::Draw(draw);
        let fitted = run.fit(self.recording, demand);
        if fitted.is_too_wide() {
            let half = run.count / 2;
            self.run(pass, draw, run.part(0, half))?;
            return self.run(pass, draw, run.part(half, run.count - half));
        }
        if let Some(chosen) = self.choose_merged(draw, run, &fitted) {
            return self.merged(pass, draw, run, &fitted, &chosen);
        }

        let chosen = self.choose(run, &fitted.fits, Launch::Draw, demand)?;
        let mut command = Command::default();
        match draw.vertices {
            Vertices::Direct { base_instance, .. } => command.base_instance = base_instance,
            Vertices::Indirect(arguments) => {
                command.indirect = self.indirect_base_instance(&chosen, draw, arguments)?
            }
        }
        let usage = pass
            .tracks_usage
            .then(|| Usage::of_draw(self.recording, run, draw, &chosen, &command));
        let (mut usage, rebase) = (usage.transpose()?, self.needs_rebase(draw));
        if let (Some(usage), Some(rebase)) = (&mut usage, rebase) {
            usage.add_copy(self.recording.buffers[rebase.arguments.buffer].id());
        }
        for number in 0..run.count {
            // Draws that copy what they write conflict with each other.
            if let Some(usage) = usage
                .as_ref()
                .filter(|_| number == 0 || run.signature.writes_buffers)
            {
                self.admit(pass, usage);
            }
            // A split forgets what wgpu was told.
            command.follows = number > 0 && self.sent.pipeline.is_some();
            if !command.follows {
                self.set_pipeline(pass, draw, run, &chosen)?;
            }
            self.bind(
                &chosen.variant,
                run.part(number, 1),
                &fitted.windows,
                &command,
            );
            match rebase {
                Some(rebase) => self.draw_rebased(rebase)?,
                None => self.draw(draw, draw.vertices),
            }
        }
        Ok(())
    }

    /// A stream with a step rate counts from the draw's first instance, which is in the arguments.
    fn indirect_base_instance(
        &self,
        chosen: &Chosen,
        draw: &DrawCall,
        arguments: BufferAt,
    ) -> Result<Option<(Parameter, BufferAt, u64)>> {
        let mut words = chosen.variant.blocks[0].words.iter();
        if !words.any(|word| matches!(word, Word::Command(Parameter::BaseInstance))) {
            return Ok(None);
        }
        let purpose = "the indirect arguments of a draw whose streams have a step rate";
        self.recording.buffers[arguments.buffer].require(wgpu::BufferUsages::COPY_SRC, purpose)?;
        let offset = arguments.offset + if draw.indices.is_some() { 16 } else { 12 };
        Ok(Some((
            Parameter::BaseInstance,
            BufferAt {
                offset,
                ..arguments
            },
            4,
        )))
    }

    /// Any reason that a merged variant cannot be had just leaves the draws on the ordinary path.
    #[inline]
    fn choose_merged(&mut self, draw: &DrawCall, run: Run, fitted: &Fitted) -> Option<Rc<Chosen>> {
        let Vertices::Direct {
            count, instances, ..
        } = draw.vertices
        else {
            return None;
        };
        let gains = run.count >= SHORTEST_MERGE
            && instances <= MOST_MERGED_INSTANCES
            && count <= MOST_MERGED_VERTICES;
        // Instances keep the order of pixels, but not of other writes.
        let writes = run.signature.writes_buffers || run.signature.writes_textures;
        if !gains || writes || !self.recording.device.0.options.merge_draws {
            return None;
        }
        let free_varying = self.recording.pipelines[run.state.pipeline]
            .targets
            .as_ref()?
            .free_varying;
        self.choose(
            run,
            &fitted.fits,
            Launch::MergedDraw { free_varying },
            Demand::Draw(draw),
        )
        .ok()
    }

    fn merged(
        &mut self,
        pass: &Pass,
        draw: &DrawCall,
        run: Run,
        fitted: &Fitted,
        chosen: &Chosen,
    ) -> Result<()> {
        let Vertices::Direct {
            first,
            count,
            base_vertex,
            base_instance,
            instances,
        } = draw.vertices
        else {
            unreachable!("indirect draws are not merged");
        };
        let mut command = Command {
            base_instance,
            ..Command::default()
        };
        if pass.tracks_usage {
            self.admit(
                pass,
                &Usage::of_draw(self.recording, run, draw, chosen, &command)?,
            );
        }
        self.set_pipeline(pass, draw, run, chosen)?;
        let record = &chosen.variant.record;
        let most = Arena::MOST / 2 / (4 * record.len().max(1) * instances as usize);
        for start in (0..run.count).step_by(most) {
            let part = run.part(start, most.min(run.count - start));
            let first_record;
            (command.records_chunk, first_record) = self.write_records(
                record,
                part,
                &fitted.windows,
                base_instance..base_instance + instances,
            );
            self.bind(&chosen.variant, part.part(0, 1), &fitted.windows, &command);
            let vertices = Vertices::Direct {
                first,
                count,
                base_vertex,
                base_instance: first_record,
                instances: part.count as u32 * instances,
            };
            self.draw(draw, vertices);
        }
        self.work.draws_merged += run.count as u64;
        Ok(())
    }

    #[inline(always)]
    fn set_pipeline(
        &mut self,
        pass: &Pass,
        draw: &DrawCall,
        run: Run,
        chosen: &Chosen,
    ) -> Result<()> {
        let index_type = draw.indices.map(|indices| indices.index_type);
        let key = Some((pass.raster_number, draw.primitive, index_type));
        let number = match chosen.pipeline.get() {
            Some((last, number)) if last == key => number,
            _ => {
                let (device, pipeline) = (
                    &self.recording.device,
                    &self.recording.pipelines[run.state.pipeline],
                );
                let raw = chosen.variant.render_pipeline(
                    device,
                    pipeline,
                    pass.raster,
                    draw.primitive,
                    index_type,
                )?;
                let known = &mut self.tables.render_pipelines;
                let number = self
                    .sent
                    .pipeline
                    .filter(|&sent| known[sent as usize] == raw)
                    .unwrap_or_else(|| {
                        known.push(raw);
                        known.len() as u32 - 1
                    });
                chosen.pipeline.set(Some((key, number)));
                number
            }
        };
        if self.sent.pipeline.replace(number) != Some(number) {
            self.push(Step::RenderPipeline(number));
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn set_indices(&mut self, indices: Indices) {
        if self.sent.indices.replace(indices) != Some(indices) {
            self.push(Step::IndexBuffer(indices));
        }
    }

    #[inline(always)]
    fn draw(&mut self, draw: &DrawCall, vertices: Vertices) {
        if let Some(indices) = draw.indices {
            self.set_indices(indices);
        }
        self.work.draws_issued += 1;
        self.push(Step::Draw {
            indexed: draw.indices.is_some(),
            vertices,
        });
    }
}
