//! Plays steps to wgpu: to a pass, to a bundle's encoder, or to a [`Tape`] that stands in for one.

use std::sync::Arc;

use wgpu::util::RenderEncoder;

use super::replay::Tape;
use super::steps::{Aside, Entry, Group, Step, Tables};
use super::{Replay, Section, Transfer};
use crate::device::{Bound, GroupKey};
use crate::encode::Targets;
use crate::error::Label;
use crate::pipeline::index_format;
use crate::record::{DebugOp, DrawList, PassState, Recording, RenderOp, Source, Vertices};
use crate::resource::Allocation;

/// Steps' numbers, resolved to wgpu's objects.
pub(crate) struct Program<'a> {
    recording: &'a Recording,
    tables: &'a Tables,
    arena: &'a [Arc<Allocation>],
    groups: Vec<wgpu::BindGroup>,
}

/// wgpu's four encoders have these three methods, and no trait for them.
macro_rules! debug {
    ($encoder:expr, $op:expr) => {
        match $op {
            DebugOp::Push(name) => $encoder.push_debug_group(name),
            DebugOp::Pop => $encoder.pop_debug_group(),
            DebugOp::Signpost(name) => $encoder.insert_debug_marker(name),
        }
    };
}
pub(super) use debug;

impl<'a> Program<'a> {
    pub(super) fn new(
        recording: &'a Recording,
        tables: &'a Tables,
        arena: &'a [Arc<Allocation>],
    ) -> Self {
        let mut program = Self {
            recording,
            tables,
            arena,
            groups: Vec::new(),
        };
        if !tables.groups.is_empty() {
            let mut cache = recording.device.0.tracker.bind_groups.lock();
            let find = |group| cache.get_or_create(program.key(group), || program.create(group));
            program.groups = tables.groups.iter().map(find).collect();
        }
        program
    }

    #[inline]
    fn buffer(&self, source: Source) -> &'a Allocation {
        match source {
            Source::Buffer(number) => &self.recording.buffers[number],
            Source::Arena(chunk) => &self.arena[chunk as usize],
        }
    }

    fn key(&self, group: &Group) -> GroupKey {
        let bound = |entry: &Entry| {
            let (resource, offset, size) = match *entry {
                Entry::Buffer {
                    source,
                    offset,
                    end,
                } => {
                    let buffer = self.buffer(source);
                    (buffer.id(), offset, end.min(buffer.size) - offset)
                }
                Entry::Texture(number) | Entry::StorageTexture(number) => {
                    (self.recording.textures[number].0.ticket.id, 0, 0)
                }
                Entry::Sampler(number) => (self.recording.samplers[number].0.ticket.id, 0, 0),
            };
            Bound {
                resource,
                offset,
                size,
            }
        };
        GroupKey {
            layout: group.layout.id,
            entries: group.entries.iter().map(bound).collect(),
        }
    }

    fn create(&self, group: &Group) -> wgpu::BindGroup {
        let (recording, key) = (self.recording, self.key(group));
        let entries = group
            .entries
            .iter()
            .zip(&key.entries)
            .zip(&group.layout.bindings);
        let entries = entries.map(|((entry, bound), &binding)| wgpu::BindGroupEntry {
            binding,
            resource: match *entry {
                Entry::Buffer { source, .. } => {
                    wgpu::BindingResource::Buffer(wgpu::BufferBinding {
                        buffer: &self.buffer(source).raw,
                        offset: bound.offset,
                        size: wgpu::BufferSize::new(bound.size),
                    })
                }
                Entry::Texture(number) => {
                    wgpu::BindingResource::TextureView(recording.textures[number].sampled_view())
                }
                Entry::StorageTexture(number) => {
                    wgpu::BindingResource::TextureView(recording.textures[number].storage_view())
                }
                Entry::Sampler(number) => {
                    wgpu::BindingResource::Sampler(&recording.samplers[number].0.raw)
                }
            },
        });
        recording
            .device
            .0
            .raw
            .create_bind_group(&wgpu::BindGroupDescriptor {
                label: None,
                layout: &group.layout.raw,
                entries: &entries.collect::<Vec<_>>(),
            })
    }

    /// The copies that must run before a section.
    pub fn transfers(&self, section: &Section) -> impl Iterator<Item = Transfer> {
        let snapshots = section.snapshots.iter().map(|snapshot| Transfer::Buffers {
            source: self.recording.buffers[snapshot.from.buffer].raw.clone(),
            range: snapshot.from.offset..snapshot.from.offset + snapshot.bytes,
            destination: self.arena[snapshot.to.chunk as usize].raw.clone(),
            offset: snapshot.to.offset.into(),
        });
        let patches = section.patches.iter().map(|patch| {
            let group = self.groups[patch.group as usize].clone();
            Transfer::Patch(patch.pipeline.clone(), group, patch.offset)
        });
        snapshots
            .chain(patches)
            .chain(section.transfers.iter().cloned())
    }

    pub fn debug(encoder: &mut wgpu::CommandEncoder, op: &DebugOp) {
        debug!(encoder, op);
    }

    #[inline]
    fn offsets(&self, run: &std::ops::Range<u32>) -> &[u32] {
        &self.tables.offsets[run.start as usize..run.end as usize]
    }

    pub fn compute_pass(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        label: &Label,
        sections: &[Section],
    ) {
        for section in sections {
            self.transfers(section)
                .for_each(|transfer| transfer.encode(encoder));
            let mut pass = encoder.begin_compute_pass(&wgpu::ComputePassDescriptor {
                label: label.get(),
                timestamp_writes: None,
            });
            for step in section.steps.iter() {
                match step {
                    Step::ComputePipeline(number) => {
                        pass.set_pipeline(&self.tables.compute_pipelines[*number as usize])
                    }
                    Step::Group {
                        slot,
                        group,
                        offsets,
                    } => {
                        pass.set_bind_group(
                            *slot,
                            &self.groups[*group as usize],
                            self.offsets(offsets),
                        );
                    }
                    &Step::Dispatch([x, y, z]) => pass.dispatch_workgroups(x, y, z),
                    &Step::DispatchIndirect { source, offset } => {
                        pass.dispatch_workgroups_indirect(&self.buffer(source).raw, offset);
                    }
                    other => match section.aside(other) {
                        Some(Aside::Debug(op)) => debug!(pass, op),
                        _ => unreachable!("a compute pass has no render steps"),
                    },
                }
            }
        }
    }

    pub fn render_pass(
        &self,
        encoder: &mut wgpu::CommandEncoder,
        targets: &Targets,
        label: &Label,
        sections: &[Section],
    ) {
        for (number, section) in sections.iter().enumerate() {
            self.transfers(section)
                .for_each(|transfer| transfer.encode(encoder));
            let mut pass = targets.begin(encoder, label, number, sections.len());
            for step in section.steps.iter() {
                match section.aside(step) {
                    None => self.draw_step(&mut pass, step),
                    Some(Aside::Pass(state)) => set_pass_state(&mut pass, *state),
                    Some(Aside::Bundle(bundle)) => bundle.play(&mut pass),
                    Some(Aside::Debug(op)) => debug!(pass, op),
                }
            }
            targets.end(pass);
            let device = &self.recording.device;
            device.0.builtins.finish_fragments(device, encoder);
        }
        targets.deliver(encoder);
    }

    pub fn bundle(&self, list: &DrawList, section: &Section) -> Replay {
        let needs_reference = |(_, op): &(usize, RenderOp)| matches!(op, RenderOp::Raster(raster) if raster.uses_stencil_reference());
        if cfg!(target_family = "wasm") || !list.ops.iter().any(needs_reference) {
            return Replay::Bundle(self.wgpu_bundle(list, section));
        }
        let mut tape = Tape::default();
        for step in section.steps.iter() {
            match section.aside(step) {
                Some(Aside::Debug(op)) => tape.debug(op),
                _ => self.draw_step(&mut tape, step),
            }
        }
        Replay::Tape(Arc::new(tape))
    }

    fn wgpu_bundle(&self, list: &DrawList, section: &Section) -> wgpu::RenderBundle {
        let (device, label) = (&self.recording.device.0.raw, list.label.get());
        let mut encoder =
            device.create_render_bundle_encoder(&wgpu::RenderBundleEncoderDescriptor {
                label,
                color_formats: &list.layout.colors,
                depth_stencil: list.layout.depth_stencil.map(|format| {
                    wgpu::RenderBundleDepthStencil {
                        format,
                        depth_read_only: !format.has_depth_aspect(),
                        stencil_read_only: !format.has_stencil_aspect(),
                    }
                }),
                sample_count: list.layout.samples,
                multiview: None,
            });
        for step in section.steps.iter() {
            match section.aside(step) {
                Some(Aside::Debug(op)) => debug!(encoder, op),
                _ => self.draw_step(&mut encoder, step),
            }
        }
        encoder.finish(&wgpu::RenderBundleDescriptor { label })
    }

    /// The steps that passes and bundles share.
    #[inline]
    fn draw_step<'e>(&self, encoder: &mut impl RenderEncoder<'e>, step: &Step) {
        match *step {
            Step::RenderPipeline(number) => {
                encoder.set_pipeline(&self.tables.render_pipelines[number as usize])
            }
            Step::Group {
                slot,
                group,
                ref offsets,
            } => {
                encoder.set_bind_group(
                    slot,
                    Some(&self.groups[group as usize]),
                    self.offsets(offsets),
                );
            }
            Step::VertexBuffer { slot, source, span } => {
                encoder.set_vertex_buffer(
                    slot,
                    Some(self.buffer(source).raw.slice(span.offset..span.end)),
                );
            }
            Step::IndexBuffer(indices) => {
                let slice = self.recording.buffers[indices.buffer]
                    .raw
                    .slice(indices.start..indices.end);
                encoder.set_index_buffer(slice, index_format(indices.index_type));
            }
            Step::Draw {
                indexed,
                vertices:
                    Vertices::Direct {
                        first,
                        count,
                        base_vertex,
                        base_instance,
                        instances,
                    },
            } => {
                let instances = base_instance..base_instance + instances;
                if indexed {
                    encoder.draw_indexed(first..first + count, base_vertex, instances);
                } else {
                    encoder.draw(first..first + count, instances);
                }
            }
            Step::Draw {
                indexed,
                vertices: Vertices::Indirect(arguments),
            } => {
                let buffer = &self.recording.buffers[arguments.buffer].raw;
                if indexed {
                    encoder.draw_indexed_indirect(buffer, arguments.offset);
                } else {
                    encoder.draw_indirect(buffer, arguments.offset);
                }
            }
            Step::DrawRebased(place) => {
                let arena = &self.arena[place.chunk as usize].raw;
                encoder.draw_indexed_indirect(arena, place.offset.into());
            }
            _ => unreachable!("the caller has taken every other step that a draw list can have"),
        }
    }
}

fn set_pass_state(pass: &mut wgpu::RenderPass, state: PassState) {
    match state {
        PassState::Viewport([x, y, width, height, near, far]) => {
            pass.set_viewport(x, y, width, height, near, far)
        }
        PassState::Scissor([x, y, width, height]) => pass.set_scissor_rect(x, y, width, height),
        PassState::StencilReference(value) => pass.set_stencil_reference(value),
        PassState::BlendColor(color) => pass.set_blend_constant(color),
    }
}
