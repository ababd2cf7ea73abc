//! Finds the variant for a run of commands, without a lock or a hash where it is a recent one.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use smallvec::SmallVec;

use super::Lowering;
use super::fit::{Demand, Run};
use crate::pipeline::Variant;
use crate::plan::{Fit, Fits, Launch, Request};
use crate::{IndexType, PrimitiveType, Result};

const RECENT_REQUESTS: usize = 8;

/// What one pipeline has been asked for in this command buffer.
#[derive(Default)]
pub(super) struct Memo {
    /// What each input has lacked so far, in plain and in merged commands. Small commands go on
    /// doing without it, so that offsets which are aligned now and then do not switch pipelines.
    lacked: [SmallVec<[Fits; 8]>; 2],
    /// The same, for a grid that is not whole groups.
    pub needed_pieces: bool,
    recent: Vec<(Request, Result<Rc<Chosen>>)>,
    /// The latest request for small work with no unfilterable texture, before `lacked` was applied.
    last: Option<(Request, Rc<Chosen>)>,
}

pub(super) struct Chosen {
    pub variant: Arc<Variant>,
    /// Whether any input is read from a copy.
    pub copies: bool,
    /// Its wgpu pipeline for the last encoder state, as a position in the tables.
    pub pipeline: Cell<Option<(PipelineKey, u32)>>,
}

/// For a draw: the number of the raster state, the primitive and the index type.
pub(super) type PipelineKey = Option<(u32, PrimitiveType, Option<IndexType>)>;

impl Lowering<'_> {
    #[inline(always)]
    pub(super) fn choose(
        &mut self,
        run: Run,
        fits: &[Fit],
        launch: Launch,
        demand: Demand,
    ) -> Result<Rc<Chosen>> {
        let images = &self.recording.images[run.state.images as usize..];
        let sampled = run.signature.sampled.iter().map(|&(texture, _)| texture);
        let unfilterable =
            sampled.filter(|&texture| !self.recording.textures[images[texture]].is_filterable());
        let is_plain =
            unfilterable.clone().next().is_none() && !matches!(demand, Demand::LargeDispatch);
        if let Some((last, chosen)) = &self.memos[run.state.pipeline as usize].last
            && is_plain
            && last.launch == launch
            && last.inputs.iter().zip(fits).all(|(last, fit)| last == fit)
        {
            return Ok(chosen.clone());
        }
        let request = Request {
            inputs: SmallVec::from_slice(fits),
            unfilterable: unfilterable.collect(),
            launch,
        };
        let chosen = self.look_up(run, request.clone(), demand)?;
        if is_plain {
            self.memos[run.state.pipeline as usize].last = Some((request, chosen.clone()));
        }
        Ok(chosen)
    }

    fn look_up(&mut self, run: Run, mut request: Request, demand: Demand) -> Result<Rc<Chosen>> {
        let is_merged = request.launch.is_merged();
        if !is_merged {
            request
                .inputs
                .iter_mut()
                .for_each(|fit| fit.fits |= Fits::STEADY);
        }
        if matches!(demand, Demand::LargeDispatch) {
            return self.recent(run, request);
        }
        let mut modest = request.clone();
        let lacked = &mut self.memos[run.state.pipeline as usize].lacked[usize::from(is_merged)];
        lacked.resize(modest.inputs.len(), Fits::empty());
        for (fit, lacked) in modest.inputs.iter_mut().zip(lacked) {
            *lacked |= Fits::OPTIONAL - fit.fits;
            fit.fits -= *lacked;
        }
        // An imported buffer may have only the usage that its own offset needs.
        self.recent(run, modest)
            .or_else(|_| self.recent(run, request))
    }

    fn recent(&mut self, run: Run, request: Request) -> Result<Rc<Chosen>> {
        let memo = &mut self.memos[run.state.pipeline as usize];
        if let Some((_, chosen)) = memo.recent.iter().rfind(|(other, _)| *other == request) {
            return chosen.clone();
        }
        let pipeline = &self.recording.pipelines[run.state.pipeline];
        let chosen = pipeline
            .variant(&self.recording.device, &request)
            .map(|variant| {
                Rc::new(Chosen {
                    copies: variant.plan.routes.iter().any(|route| route.is_copy()),
                    variant,
                    pipeline: Cell::new(None),
                })
            });
        if memo.recent.len() == RECENT_REQUESTS {
            drop(memo.recent.remove(0));
        }
        memo.recent.push((request, chosen.clone()));
        chosen
    }
}
