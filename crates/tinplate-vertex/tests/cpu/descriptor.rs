//! The vertex descriptor's builders.

use std::hash::{BuildHasher, RandomState};

use tinplate_vertex::VertexFormat::*;
use tinplate_vertex::{BufferLayout, IndexType, StepFunction, VertexDescriptor};

#[test]
fn later_calls_replace_earlier_ones_and_order_does_not_matter() {
    let revised = VertexDescriptor::new()
        .attribute(7, Float, 0, 0)
        .attribute(2, Half2, 4, 1)
        .attribute(7, UChar3, 9, 3)
        .layout(3, BufferLayout::new(1))
        .layout(1, BufferLayout::new(8))
        .layout(3, BufferLayout::dynamic())
        .index_buffer(4, IndexType::UInt16)
        .index_buffer(5, IndexType::UInt32);
    let direct = VertexDescriptor::new()
        .index_buffer(5, IndexType::UInt32)
        .layout(1, BufferLayout::new(8))
        .layout(3, BufferLayout::dynamic())
        .attribute(2, Half2, 4, 1)
        .attribute(7, UChar3, 9, 3);
    assert_eq!(revised, direct);
    let hasher = RandomState::new();
    assert_eq!(hasher.hash_one(&revised), hasher.hash_one(&direct));

    let attributes = revised.attributes().iter();
    let fields = attributes.map(|a| (a.location(), a.format(), a.offset(), a.buffer_index()));
    assert!(fields.eq([(2, Half2, 4, 1), (7, UChar3, 9, 3)]));
    assert!(
        revised
            .layouts()
            .eq([(1, BufferLayout::new(8)), (3, BufferLayout::dynamic())])
    );
    assert_eq!(revised.layout_at(2), None);
    assert_eq!(revised.indices(), Some((5, IndexType::UInt32)));
}

#[test]
fn builders_store_any_number_as_given() {
    const MAX: u32 = u32::MAX;
    let descriptor = VertexDescriptor::new()
        .attribute(MAX, Float4, MAX, MAX)
        .layout(
            MAX,
            BufferLayout::new(MAX).step(StepFunction::Constant, MAX),
        )
        .index_buffer(MAX, IndexType::UInt16);
    let attribute = descriptor.attributes()[0];
    assert_eq!(
        [
            attribute.location(),
            attribute.offset(),
            attribute.buffer_index()
        ],
        [MAX; 3]
    );
    let layout = descriptor.layout_at(MAX).unwrap();
    assert_eq!((layout.stride(), layout.step_rate()), (Some(MAX), MAX));
}

#[test]
fn layouts_step_per_vertex_by_default() {
    for layout in [BufferLayout::new(0), BufferLayout::dynamic()] {
        assert_eq!(
            (layout.step_function(), layout.step_rate()),
            (StepFunction::PerVertex, 1)
        );
    }
    assert_eq!(BufferLayout::new(0).stride(), Some(0));
    assert_eq!(IndexType::UInt32.size(), 4);
}
