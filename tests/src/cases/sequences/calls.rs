//! Encoder calls as data, and how each is made on a real encoder.

use std::ops::Range;

use tinplate::{
    BlitCommandEncoder, Buffer, ComputeCommandEncoder, IndexType, PrimitiveType, RenderEncoder,
};

use super::scene::{Image, Pick, Scene};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Stage {
    Compute,
    Vertex,
    Fragment,
}

/// A buffer, its offset and its stride.
pub type Binding = (Option<Pick>, u64, Option<u32>);

/// A change to the slot at an index, or to a run of slots from there.
#[derive(Clone, Debug)]
pub enum Setter {
    Buffer(Binding),
    /// A buffer, an offset and a size. Only for the vertex stage.
    Sized(Pick, u64, Option<u64>),
    Offset(u64, Option<u32>),
    Bytes(Vec<u8>, Option<u32>),
    /// The number of slots in the range, which need not be that of the bindings.
    Buffers(u32, Vec<Binding>),
    Texture(Option<Image>),
    Sampler(Option<Pick>),
}

#[derive(Clone, Debug)]
pub enum Call {
    Pipeline(Pick),
    Set(Stage, u32, Setter),
    /// Threads, and threads per group.
    Dispatch(u32, u32),
    /// The first vertex, and the count.
    Draw(u32, u32),
    /// The offset of the indices, and their count.
    DrawIndexed(u64, u32),
    PushGroup,
    PopGroup,
    /// From a buffer and offset, to a buffer and offset, a number of bytes.
    Copy((Pick, u64), (Pick, u64), u64),
    Fill(Pick, Range<u64>, u8),
}

/// The arrays of a setter's array form.
fn columns<'a>(
    scene: &'a Scene,
    bindings: &[Binding],
) -> (Vec<Option<&'a Buffer>>, Vec<u64>, Vec<Option<u32>>) {
    let buffer = |pick: Option<Pick>| pick.map(|pick| pick.among(&scene.buffers));
    let rows = bindings.iter();
    rows.map(|&(pick, offset, stride)| (buffer(pick), offset, stride))
        .collect()
}

/// Makes a setter's call through one stage's methods. Those that take a stride come last, as the
/// fragment stage has none.
macro_rules! set {
    (
        $encoder:ident, $scene:ident, $index:ident, $setter:ident,
        [$buffer:ident, $offset:ident, $bytes:ident, $buffers:ident, $texture:ident, $sampler:ident]
        $(, [$strided:ident, $strided_offset:ident, $strided_bytes:ident, $strided_buffers:ident])?
    ) => {{
        let (index, buffer) = (*$index, |pick: Pick| pick.among(&$scene.buffers));
        match *$setter {
            $(
                Setter::Buffer((Some(pick), offset, Some(stride))) => $encoder.$strided(index, buffer(pick), offset, stride),
                Setter::Offset(offset, Some(stride)) => $encoder.$strided_offset(index, offset, stride),
                Setter::Bytes(ref bytes, Some(stride)) => $encoder.$strided_bytes(index, bytes, stride),
                Setter::Buffers(slots, ref bindings) if bindings.iter().any(|binding| binding.2.is_some()) => {
                    let (buffers, offsets, strides) = columns($scene, bindings);
                    $encoder.$strided_buffers(index..index.saturating_add(slots), &buffers, &offsets, &strides);
                }
            )?
            Setter::Buffer((pick, offset, _)) => $encoder.$buffer(index, pick.map(buffer), offset),
            Setter::Offset(offset, _) => $encoder.$offset(index, offset),
            Setter::Bytes(ref bytes, _) => $encoder.$bytes(index, bytes),
            Setter::Buffers(slots, ref bindings) => {
                let (buffers, offsets, _) = columns($scene, bindings);
                $encoder.$buffers(index..index.saturating_add(slots), &buffers, &offsets);
            }
            Setter::Texture(image) => $encoder.$texture(index, image.map(|image| $scene.image(image))),
            Setter::Sampler(pick) => $encoder.$sampler(index, pick.map(|pick| pick.among(&$scene.samplers))),
            Setter::Sized(..) => unreachable!("only the vertex stage has this"),
        }
    }};
}

impl Call {
    pub fn on_compute(&self, encoder: &mut ComputeCommandEncoder, scene: &Scene) {
        match self {
            Self::Pipeline(pick) => encoder.set_compute_pipeline_state(pick.among(&scene.kernels)),
            Self::Set(_, index, setter) => set!(
                encoder,
                scene,
                index,
                setter,
                [
                    set_buffer,
                    set_buffer_offset,
                    set_bytes,
                    set_buffers,
                    set_texture,
                    set_sampler_state
                ],
                [
                    set_buffer_with_stride,
                    set_buffer_offset_with_stride,
                    set_bytes_with_stride,
                    set_buffers_with_strides
                ]
            ),
            &Self::Dispatch(threads, group) => encoder.dispatch_threads(threads, group),
            Self::PushGroup => encoder.push_debug_group("group"),
            Self::PopGroup => encoder.pop_debug_group(),
            other => unreachable!("{other:?} in a compute pass"),
        }
    }

    pub fn on_render(&self, encoder: &mut impl RenderEncoder, scene: &Scene) {
        match self {
            Self::Pipeline(pick) => encoder.set_render_pipeline_state(pick.among(&scene.renderers)),
            &Self::Set(_, index, Setter::Sized(pick, offset, size)) => {
                encoder.set_vertex_buffer_with_size(
                    index,
                    pick.among(&scene.buffers),
                    offset,
                    size,
                );
            }
            Self::Set(Stage::Vertex, index, setter) => set!(
                encoder,
                scene,
                index,
                setter,
                [
                    set_vertex_buffer,
                    set_vertex_buffer_offset,
                    set_vertex_bytes,
                    set_vertex_buffers,
                    set_vertex_texture,
                    set_vertex_sampler_state
                ],
                [
                    set_vertex_buffer_with_stride,
                    set_vertex_buffer_offset_with_stride,
                    set_vertex_bytes_with_stride,
                    set_vertex_buffers_with_strides
                ]
            ),
            Self::Set(_, index, setter) => set!(
                encoder,
                scene,
                index,
                setter,
                [
                    set_fragment_buffer,
                    set_fragment_buffer_offset,
                    set_fragment_bytes,
                    set_fragment_buffers,
                    set_fragment_texture,
                    set_fragment_sampler_state
                ]
            ),
            &Self::Draw(first, count) => {
                encoder.draw_primitives(PrimitiveType::Point, first, count)
            }
            &Self::DrawIndexed(offset, count) => encoder.draw_indexed_primitives(
                PrimitiveType::Point,
                count,
                IndexType::UInt16,
                &scene.indices,
                offset,
            ),
            Self::PushGroup => encoder.push_debug_group("group"),
            Self::PopGroup => encoder.pop_debug_group(),
            other => unreachable!("{other:?} in a render pass"),
        }
    }

    pub fn on_blit(&self, encoder: &mut BlitCommandEncoder, scene: &Scene) {
        let buffer = |pick: Pick| pick.among(&scene.buffers);
        match self.clone() {
            Self::Copy((source, from), (destination, to), size) => {
                encoder.copy_from_buffer(buffer(source), from, buffer(destination), to, size);
            }
            Self::Fill(pick, range, value) => encoder.fill_buffer(buffer(pick), range, value),
            other => unreachable!("{other:?} among copies"),
        }
    }
}
