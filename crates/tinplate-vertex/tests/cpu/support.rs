//! Helpers that several test modules use.

use fastrand::Rng;
use tinplate_vertex::{MeshAttribute, MeshDescriptor, VertexFormat};

pub const INF: f64 = f64::INFINITY;
pub const NAN: f64 = f64::NAN;
pub const JUNK: u8 = 0xa5;

/// 2^`exponent`, by exact arithmetic.
pub fn two_to(exponent: i32) -> f64 {
    let factor = if exponent < 0 { 0.5 } else { 2.0 };
    (0..exponent.abs()).map(|_| factor).product()
}

/// Equality that tells 0 from -0, and under which NaN equals NaN.
pub fn same(a: f64, b: f64) -> bool {
    a.to_bits() == b.to_bits() || (a.is_nan() && b.is_nan())
}

#[track_caller]
pub fn assert_decodes(format: VertexFormat, bytes: &[u8], expected: [f64; 4]) {
    let actual = format.decode(bytes).unwrap();
    assert!(
        actual.into_iter().zip(expected).all(|(a, b)| same(a, b)),
        "{format} {bytes:02x?}: got {actual:?}, expected {expected:?}"
    );
}

pub fn encoded(format: VertexFormat, value: [f64; 4]) -> Vec<u8> {
    let mut bytes = vec![JUNK; format.size() as usize];
    format.encode(value, &mut bytes).unwrap();
    bytes
}

pub fn shorts(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|v| v.to_le_bytes()).collect()
}

pub fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|v| v.to_le_bytes()).collect()
}

pub fn floats(values: &[f32]) -> Vec<u8> {
    values.iter().flat_map(|v| v.to_le_bytes()).collect()
}

pub fn random_bytes(rng: &mut Rng, length: usize) -> Vec<u8> {
    (0..length).map(|_| rng.u8(..)).collect()
}

pub fn random_format(rng: &mut Rng) -> VertexFormat {
    *rng.choice(VertexFormat::ALL).unwrap()
}

/// A tightly packed mesh of (name, format, buffer index).
pub fn packed(attributes: &[(&str, VertexFormat, u32)]) -> MeshDescriptor {
    let mut mesh = MeshDescriptor::new();
    for &(name, format, buffer_index) in attributes {
        mesh.add_or_replace_attribute(MeshAttribute::new(name, format, buffer_index));
    }
    mesh.set_packed_offsets();
    mesh.set_packed_strides();
    mesh
}

/// A mesh of (name, format, offset), all in buffer 0.
pub fn placed(stride: u32, attributes: &[(&str, VertexFormat, u32)]) -> MeshDescriptor {
    let mut mesh = MeshDescriptor::new();
    for &(name, format, offset) in attributes {
        mesh.add_or_replace_attribute(MeshAttribute::new(name, format, 0).with_offset(offset));
    }
    mesh.set_stride(0, stride);
    mesh
}
