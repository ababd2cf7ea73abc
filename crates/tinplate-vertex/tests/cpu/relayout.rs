//! Re-layout, against bytes worked out by hand.

use tinplate_vertex::VertexFormat::*;
use tinplate_vertex::{MeshAttribute, MeshDescriptor, RelayoutSide, VertexError};

use crate::support::{JUNK, floats, packed, placed, words};

/// Lays out a mesh that has no attributes, so that only the destination can be at fault.
fn filled(vertex_count: u32, destination: &MeshDescriptor) -> Result<Vec<Vec<u8>>, VertexError> {
    MeshDescriptor::new().relayout(&[[0; 0]], vertex_count, destination)
}

#[test]
fn interleaves_and_splits() {
    let split = packed(&[("a", UChar2, 0), ("b", UChar, 2)]);
    let interleaved = packed(&[("b", UChar, 0), ("a", UChar2, 0)]);
    let buffers = [vec![1, 2, 3, 4], vec![], vec![8, 9]];
    let joined = split.relayout(&buffers, 2, &interleaved).unwrap();
    assert_eq!(joined, [[8, 1, 2, 9, 3, 4]]);
    assert_eq!(interleaved.relayout(&joined, 2, &split).unwrap(), buffers);
}

#[test]
fn quantises_widens_drops_and_fills() {
    // The dropped attribute's buffer is not even given.
    let source = packed(&[("normal", Float3, 0), ("dropped", Float4, 1)]);
    let mut destination = packed(&[("normal", Char4Normalized, 0)]);
    destination.add_or_replace_attribute(
        MeshAttribute::new("id", UChar2, 0).with_initial_value([7.0, 300.0, 0.0, 0.0]),
    );
    destination.set_aligned_offsets();
    destination.set_aligned_strides();
    let normals = floats(&[1.0, -1.0, 0.25, 0.0, 0.5, -3.0]);
    assert_eq!(
        source.relayout(&[normals], 2, &destination).unwrap(),
        [[
            127, 0x81, 32, 127, 7, 255, 0, 0, 0, 64, 0x81, 127, 7, 255, 0, 0
        ]]
    );
}

#[test]
fn an_unchanged_format_keeps_its_exact_bytes() {
    let mesh = packed(&[
        ("a", Float, 0),
        ("b", Char4Normalized, 0),
        ("c", FloatRGB9E5, 0),
    ]);
    // A signalling NaN, -128, and a needlessly large exponent: encoding would change each one.
    let bytes = [words(&[0x7f80_0001, 0x8080_8080, 0xc00c_0401])];
    assert_eq!(mesh.relayout(&bytes, 1, &mesh).unwrap(), bytes);
}

#[test]
fn a_source_stride_of_zero_repeats_one_value() {
    let source = placed(0, &[("a", UChar, 1)]);
    let destination = packed(&[("a", UChar, 0)]);
    assert_eq!(
        source.relayout(&[[JUNK, 5]], 3, &destination).unwrap(),
        [[5; 3]]
    );
}

#[test]
fn blocks_overlap_only_once_they_meet() {
    let interleaved = packed(&[("a", UChar, 0), ("b", UChar, 0)]);
    let blocks = placed(1, &[("a", UChar, 0), ("b", UChar, 3)]);
    let bytes = [[1, 5, 2, 6, 3, 7, 4, 8]];
    assert_eq!(
        interleaved.relayout(&bytes, 3, &blocks).unwrap(),
        [[1, 2, 3, 5, 6, 7]]
    );
    assert_eq!(
        interleaved
            .relayout(&bytes, 4, &blocks)
            .unwrap_err()
            .to_string(),
        "the destination attributes \"a\" and \"b\" overlap in buffer 0; \
         move one, or call set_packed_offsets and then set_packed_strides"
    );
}

#[test]
fn a_destination_stride_must_hold_its_attribute() {
    assert_eq!(
        filled(2, &placed(11, &[("a", Float3, 0)]))
            .unwrap_err()
            .to_string(),
        "the destination attribute \"a\" takes 12 bytes as Float3, \
         but the stride of buffer 0 is only 11"
    );
}

#[test]
fn a_stride_never_set_is_refused_on_either_side() {
    let set = packed(&[("a", UChar, 0)]);
    let mut unset = MeshDescriptor::new();
    unset.add_or_replace_attribute(MeshAttribute::new("a", UChar, 0));
    for (from, to, expected) in [
        (&unset, &set, RelayoutSide::Source),
        (&set, &unset, RelayoutSide::Destination),
    ] {
        assert!(matches!(
            from.relayout(&[[0]], 1, to),
            Err(VertexError::MissingStride { side, .. }) if side == expected
        ));
    }
}

#[test]
fn the_last_vertex_needs_its_own_bytes_and_no_more() {
    let mesh = placed(8, &[("a", UChar3, 1)]);
    assert_eq!(mesh.relayout(&[[1; 12]], 2, &mesh).unwrap()[0].len(), 16);
    assert_eq!(
        mesh.relayout(&[[1; 11]], 2, &mesh).unwrap_err().to_string(),
        "source buffer 0 has 11 bytes, but \"a\" needs 12 for a vertex count of 2"
    );
    assert_eq!(mesh.relayout(&[[0; 0]], 0, &mesh).unwrap(), [[0; 0]]);
}

#[test]
fn a_refusal_writes_nothing() {
    let mesh = packed(&[("a", UChar, 0), ("b", UShort, 1)]);
    let buffers = [[1; 4]; 2];
    let mut outputs = [[JUNK; 3]; 2];
    assert!(matches!(
        mesh.relayout_into(&buffers, 2, &mesh, &mut outputs),
        Err(VertexError::BufferTooShort {
            side: RelayoutSide::Destination,
            needed: 4,
            ..
        })
    ));
    assert!(matches!(
        mesh.relayout_into(&buffers, 2, &mesh, &mut outputs[..1]),
        Err(VertexError::MissingBuffer {
            side: RelayoutSide::Destination,
            buffer_index: 1,
            ..
        })
    ));
    assert!(matches!(
        mesh.relayout_into(&buffers[..1], 1, &mesh, &mut outputs),
        Err(VertexError::MissingBuffer {
            side: RelayoutSide::Source,
            buffer_index: 1,
            ..
        })
    ));
    assert_eq!(outputs, [[JUNK; 3]; 2]);
}

#[test]
fn huge_numbers_are_errors() {
    const MAX: u32 = u32::MAX;
    assert!(matches!(
        filled(1, &placed(4, &[("a", Float, MAX - 3)])),
        Err(VertexError::OffsetOverflow { .. })
    ));
    let vast = placed(MAX, &[("a", UChar, 0), ("b", UChar, MAX - 1)]);
    assert!(matches!(
        filled(MAX, &vast),
        Err(VertexError::BufferTooLarge { .. })
    ));
    assert!(matches!(
        vast.relayout(&[[0]], MAX, &vast),
        Err(VertexError::BufferTooShort { .. })
    ));
    assert_eq!(filled(1, &packed(&[("a", UChar, 30)])).unwrap().len(), 31);
    for index in [31, MAX] {
        assert!(matches!(
            filled(1, &packed(&[("a", UChar, index)])),
            Err(VertexError::BufferIndexOutOfRange { buffer_index, .. }) if buffer_index == index
        ));
    }
}
