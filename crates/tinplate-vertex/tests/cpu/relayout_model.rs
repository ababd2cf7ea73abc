//! Re-layout of random meshes, against a model that marks each byte as it writes it.

use fastrand::Rng;
use tinplate_vertex::{MeshAttribute, MeshDescriptor, VertexError};

use crate::support::{JUNK, encoded, random_bytes, random_format};

const LENGTH: usize = 256;

fn random_mesh(rng: &mut Rng, other: &MeshDescriptor) -> MeshDescriptor {
    let mut mesh = MeshDescriptor::new();
    for _ in 0..rng.u32(1..5) {
        let name = rng.char('a'..='d').to_string();
        let kept = other.attribute_named(&name).filter(|_| rng.bool());
        let format = kept.map_or_else(|| random_format(rng), MeshAttribute::format);
        mesh.add_or_replace_attribute(
            MeshAttribute::new(&name, format, rng.u32(0..2))
                .with_offset(rng.u32(0..64))
                .with_initial_value([(); 4].map(|()| rng.f64() * 4.0 - 2.0)),
        );
    }
    mesh.set_stride(0, rng.u32(0..32));
    mesh.set_stride(1, rng.u32(0..32));
    mesh
}

/// Each destination byte that is written, or `None` if any is written twice.
fn model(
    source: &MeshDescriptor,
    buffers: &[Vec<u8>],
    count: u32,
    destination: &MeshDescriptor,
) -> Option<[[Option<u8>; LENGTH]; 2]> {
    let mut outputs = [[None; LENGTH]; 2];
    for vertex in 0..count {
        let start = |mesh: &MeshDescriptor, a: &MeshAttribute| {
            (a.offset() + vertex * mesh.stride(a.buffer_index())) as usize
        };
        for to in destination.attributes() {
            let bytes = match source.attribute_named(to.name()) {
                None => encoded(to.format(), to.initial_value()),
                Some(from) => {
                    let stored = &buffers[from.buffer_index() as usize][start(source, from)..];
                    if from.format() == to.format() {
                        stored[..to.format().size() as usize].to_vec()
                    } else {
                        encoded(to.format(), from.format().decode(stored).unwrap())
                    }
                }
            };
            let output = &mut outputs[to.buffer_index() as usize][start(destination, to)..];
            for (slot, byte) in output.iter_mut().zip(bytes) {
                if slot.replace(byte).is_some() {
                    return None;
                }
            }
        }
    }
    Some(outputs)
}

#[test]
fn random_meshes_agree_with_the_model() {
    let (mut written, mut refused) = (0, 0);
    for seed in 0..5000 {
        let mut rng = Rng::with_seed(seed);
        let source = random_mesh(&mut rng, &MeshDescriptor::new());
        let destination = random_mesh(&mut rng, &source);
        let buffers = [(); 2].map(|()| random_bytes(&mut rng, LENGTH));
        let count = rng.u32(0..6);

        let mut outputs = [[JUNK; LENGTH]; 2];
        let result = source.relayout_into(&buffers, count, &destination, &mut outputs);
        let Some(expected) = model(&source, &buffers, count, &destination) else {
            assert!(
                matches!(
                    result,
                    Err(VertexError::OverlappingAttributes { .. }
                        | VertexError::OverlappingVertices { .. })
                ),
                "seed {seed}: {result:?}"
            );
            refused += 1;
            continue;
        };
        let over = |background| expected.map(|buffer| buffer.map(|b| b.unwrap_or(background)));
        assert_eq!((result, outputs), (Ok(()), over(JUNK)), "seed {seed}");

        let new_buffers = source.relayout(&buffers, count, &destination).unwrap();
        for (mut actual, expected) in new_buffers.into_iter().zip(over(0)) {
            actual.resize(LENGTH, 0);
            assert_eq!(actual, expected, "seed {seed}");
        }
        written += 1;
    }
    assert!(
        written > 1000 && refused > 1000,
        "{written} written, {refused} refused"
    );
}
