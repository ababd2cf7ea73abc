//! Re-layout allocates for each attribute and buffer, never for each vertex.

use tinplate_vertex::VertexFormat::*;

use crate::support::packed;

#[test]
fn allocations_do_not_grow_with_the_vertex_count() {
    let source = packed(&[("copied", Float3, 0), ("converted", Float3, 0)]);
    let destination = packed(&[
        ("copied", Float3, 0),
        ("converted", Half3, 1),
        ("new", UChar, 1),
    ]);
    let buffers = [vec![0x3c; 24 * 10_000]];
    let measure = |count| {
        let mut outputs = Vec::new();
        let new = allocation_counter::measure(|| {
            outputs = source.relayout(&buffers, count, &destination).unwrap();
        });
        let into = allocation_counter::measure(|| {
            source
                .relayout_into(&buffers, count, &destination, &mut outputs)
                .unwrap();
        });
        // This also shows that the counter sees the crate's allocations.
        let overhead = new.bytes_total.checked_sub(19 * u64::from(count)).unwrap();
        (
            new.count_total,
            overhead,
            into.count_total,
            into.bytes_total,
        )
    };
    assert_eq!(measure(1), measure(10_000));
}
