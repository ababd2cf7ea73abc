//! Editing, packing and converting mesh descriptors.

use fastrand::Rng;
use tinplate_vertex::VertexFormat::*;
use tinplate_vertex::{
    BufferLayout, IndexType, MeshAttribute, MeshDescriptor, StepFunction, VertexDescriptor,
    VertexError,
};

use crate::support::{packed, placed, random_format};

fn offsets(mesh: &MeshDescriptor) -> Vec<u32> {
    mesh.attributes().iter().map(|a| a.offset()).collect()
}

#[test]
fn packing_leaves_no_padding() {
    let mesh = packed(&[("a", Float3, 0), ("b", Float3, 0), ("c", Float2, 0)]);
    assert_eq!((offsets(&mesh), mesh.stride(0)), (vec![0, 12, 24], 32));
    let mesh = packed(&[("a", UChar3, 0), ("b", Float3, 0)]);
    assert_eq!((offsets(&mesh), mesh.stride(0)), (vec![0, 3], 15));
}

#[test]
fn each_buffer_is_packed_by_itself() {
    let last = u32::MAX;
    let mut mesh = packed(&[
        ("a", Half3, last),
        ("b", UChar, 2),
        ("c", Char3, last),
        ("d", Float, 2),
    ]);
    assert_eq!(offsets(&mesh), [0, 0, 6, 1]);
    assert!(mesh.strides().eq([(2, 5), (last, 9)]));
    mesh.set_aligned_offsets();
    mesh.set_aligned_strides();
    assert_eq!(offsets(&mesh), [0, 0, 8, 4]);
    assert!(mesh.strides().eq([(2, 8), (last, 12)]));
}

#[test]
fn a_packed_stride_ends_at_the_furthest_attribute() {
    let mut mesh = placed(99, &[("a", Half, 20), ("b", Float3, 1)]);
    mesh.set_stride(4, 7);
    mesh.set_packed_strides();
    assert!(mesh.strides().eq([(0, 22), (4, 7)]));
}

#[test]
fn a_stride_that_overflows_becomes_unset() {
    let mut mesh = placed(8, &[("a", Float, u32::MAX - 4)]);
    mesh.set_packed_strides();
    assert_eq!(mesh.stride(0), u32::MAX);
    mesh.set_aligned_strides();
    assert_eq!(mesh.to_vertex_descriptor().layout_at(0), None);

    let mut mesh = placed(8, &[("a", Float, u32::MAX)]);
    mesh.set_packed_strides();
    assert_eq!(mesh.to_vertex_descriptor().layout_at(0), None);
}

#[test]
fn replacing_keeps_the_place_and_removing_closes_it() {
    let mut mesh = packed(&[("a", Float, 0), ("b", Float, 0), ("c", Float, 0)]);
    let replacement = MeshAttribute::new("b", Half, 0);
    assert_eq!(replacement.initial_value(), [0.0, 0.0, 0.0, 1.0]);
    mesh.add_or_replace_attribute(replacement.clone());
    assert_eq!(mesh.attributes()[1], replacement);
    mesh.set_packed_offsets();
    assert_eq!(offsets(&mesh), [0, 4, 6]);

    assert_eq!(mesh.remove_attribute_named("A"), None);
    assert_eq!(mesh.remove_attribute_named("a").unwrap().name(), "a");
    assert_eq!(mesh.attribute_named("a"), None);
    assert_eq!(offsets(&mesh), [4, 6]);
    mesh.reset();
    assert!(mesh.attributes().is_empty());
    assert_eq!(mesh.stride(0), 0);
}

#[test]
fn a_stride_never_set_gives_no_layout() {
    let mut mesh = MeshDescriptor::new();
    mesh.add_or_replace_attribute(MeshAttribute::new("a", Float, 0));
    mesh.set_packed_offsets();
    let bare = VertexDescriptor::new().attribute(0, Float, 0, 0);
    assert_eq!(mesh.to_vertex_descriptor(), bare);
    assert_eq!(mesh.to_vertex_descriptor_for([("a", 0)]).unwrap(), bare);
    mesh.set_stride(0, 0);
    assert_eq!(
        mesh.to_vertex_descriptor(),
        bare.layout(0, BufferLayout::new(0))
    );
}

#[test]
fn inputs_are_matched_by_name() {
    let mesh = packed(&[
        ("position", Float3, 0),
        ("color", UChar4, 1),
        ("uv", Half2, 0),
    ]);
    let expected = VertexDescriptor::new()
        .attribute(1, Half2, 12, 0)
        .attribute(4, Float3, 0, 0)
        .layout(0, BufferLayout::new(16));
    assert_eq!(
        mesh.to_vertex_descriptor_for([("position", 4), ("uv", 1)]),
        Ok(expected)
    );

    let message = |mesh: &MeshDescriptor, inputs: [(&str, u32); 2]| {
        mesh.to_vertex_descriptor_for(inputs)
            .unwrap_err()
            .to_string()
    };
    assert_eq!(
        message(&mesh, [("uv", 0), ("normal", 2)]),
        "the input \"normal\" at location 2 matches no attribute of the mesh, \
         which has \"position\", \"color\", \"uv\""
    );
    assert!(message(&MeshDescriptor::new(), [("a", 0), ("b", 1)]).ends_with("which has none"));
    assert_eq!(
        message(&mesh, [("uv", 3), ("color", 3)]),
        "the inputs \"uv\" and \"color\" are both at location 3"
    );
}

#[test]
fn vertex_descriptors_survive_a_round_trip() {
    let mut rng = Rng::with_seed(4);
    for _ in 0..200 {
        let mut descriptor = VertexDescriptor::new();
        for location in 0..rng.u32(0..8) {
            descriptor = descriptor
                .attribute(
                    location,
                    random_format(&mut rng),
                    rng.u32(..),
                    rng.u32(0..4),
                )
                .layout(rng.u32(0..6), BufferLayout::new(rng.u32(0..20)));
        }
        let mesh = MeshDescriptor::from_vertex_descriptor(&descriptor).unwrap();
        assert_eq!(mesh.to_vertex_descriptor(), descriptor);
        for (location, attribute) in mesh.attributes().iter().enumerate() {
            assert_eq!(attribute.name(), format!("location{location}"));
        }
    }
}

#[test]
fn what_a_mesh_cannot_express_is_refused() {
    let base = || VertexDescriptor::new().attribute(0, Float, 0, 0);
    let refusal = |descriptor| MeshDescriptor::from_vertex_descriptor(&descriptor).unwrap_err();
    assert!(matches!(
        refusal(base().attribute(u32::MAX, Float, 4, 0)),
        VertexError::LocationGap {
            location: u32::MAX,
            missing: 1,
            ..
        }
    ));
    assert!(matches!(
        refusal(base().layout(2, BufferLayout::dynamic())),
        VertexError::DynamicStride {
            buffer_index: 2,
            ..
        }
    ));
    assert!(matches!(
        refusal(base().index_buffer(3, IndexType::UInt16)),
        VertexError::UnsupportedIndexBuffer {
            buffer_index: 3,
            ..
        }
    ));
    for step in [
        (StepFunction::Constant, 0),
        (StepFunction::PerVertex, 2),
        (StepFunction::PerInstance, 1),
        (StepFunction::GridX, 1),
    ] {
        assert!(matches!(
            refusal(base().layout(0, BufferLayout::new(4).step(step.0, step.1))),
            VertexError::UnsupportedStep { function, rate, .. } if (function, rate) == step
        ));
    }
}

#[test]
fn each_attribute_needs_a_name_of_its_own() {
    let descriptor = VertexDescriptor::new()
        .attribute(0, Float, 0, 0)
        .attribute(1, Float, 4, 0);
    let named = |names| MeshDescriptor::from_vertex_descriptor_with_names(&descriptor, names);
    assert!(matches!(
        named(&["a"]),
        Err(VertexError::NameCountMismatch {
            names: 1,
            attributes: 2,
            ..
        })
    ));
    assert!(matches!(
        named(&["a", "a"]),
        Err(VertexError::DuplicateName { .. })
    ));
}
