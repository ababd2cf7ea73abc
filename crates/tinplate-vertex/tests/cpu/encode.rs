//! Encoding: rounding, saturation and round trips.

use fastrand::Rng;
use half::f16;
use tinplate_vertex::VertexFormat::{self, *};

use crate::support::{INF, NAN, assert_decodes, encoded, random_bytes, shorts, two_to, words};

#[test]
fn integers_round_to_even_and_saturate() {
    assert_eq!(encoded(UChar4, [0.5, 1.5, 2.5, 254.6]), [0, 2, 2, 255]);
    assert_eq!(
        encoded(Char4, [-0.6, -2.5, -127.5, 127.5]),
        [0xff, 0xfe, 0x80, 0x7f]
    );
    for extremes in [[-1e10, 1e10, NAN, 7.0], [-INF, INF, NAN, 7.0]] {
        assert_eq!(encoded(UChar4, extremes), [0, 0xff, 0, 7]);
        assert_eq!(encoded(Char4, extremes), [0x80, 0x7f, 0, 7]);
        assert_eq!(encoded(UShort4, extremes), shorts(&[0, 0xffff, 0, 7]));
        assert_eq!(encoded(Short4, extremes), shorts(&[0x8000, 0x7fff, 0, 7]));
        assert_eq!(encoded(UInt4, extremes), words(&[0, u32::MAX, 0, 7]));
        assert_eq!(
            encoded(Int4, extremes),
            words(&[0x8000_0000, 0x7fff_ffff, 0, 7])
        );
    }
}

#[test]
fn normalised_integers_round_and_saturate() {
    let value = [-2.0, INF, NAN, 0.25];
    assert_eq!(encoded(UChar4Normalized, value), [0, 255, 0, 64]);
    assert_eq!(encoded(Char4Normalized, value), [0x81, 0x7f, 0, 32]);
    assert_eq!(
        encoded(UShort4Normalized, value),
        shorts(&[0, 65535, 0, 16384])
    );
    assert_eq!(
        encoded(Short4Normalized, value),
        shorts(&[0x8001, 0x7fff, 0, 8192])
    );
    assert_eq!(
        encoded(UChar4NormalizedBgra, [1.0, 0.4, 0.2, 0.0]),
        [51, 102, 255, 0]
    );
    assert_eq!(
        encoded(UInt1010102Normalized, [9.0, 0.3333, -1.0, 0.6]),
        words(&[0x8005_57ff])
    );
    // x = 511, y = -511, z = -1, w = -1.
    assert_eq!(
        encoded(Int1010102Normalized, [9.0, -9.0, -0.002, -0.6]),
        words(&[0xfff8_05ff])
    );
}

#[test]
fn finite_numbers_never_become_infinite() {
    let value = [1e300, -1e300, INF, -INF];
    assert_eq!(
        encoded(Half4, value),
        shorts(&[0x7bff, 0xfbff, 0x7c00, 0xfc00])
    );
    let singles = words(&[0x7f7f_ffff, 0xff7f_ffff, 0x7f80_0000, 0xff80_0000]);
    assert_eq!(encoded(Float4, value), singles);
    assert_eq!(encoded(Half, [65520.0; 4]), shorts(&[0x7bff]));
    assert_eq!(encoded(FloatRG11B10, [1e300; 4]), words(&[0xf7fd_ffbf]));
    assert_eq!(encoded(FloatRG11B10, [INF; 4]), words(&[0xf83e_07c0]));
    assert_eq!(
        encoded(FloatRGB9E5, [1e300, INF, 65500.0, 0.0]),
        words(&[u32::MAX])
    );
}

#[test]
fn nan_and_the_sign_of_zero_are_kept_where_they_can_be() {
    let value = [NAN, -0.0, -1e-300, 0.0];
    for format in [Half3, Float3] {
        assert_decodes(format, &encoded(format, value), [NAN, -0.0, -0.0, 1.0]);
    }
    assert_decodes(
        FloatRG11B10,
        &encoded(FloatRG11B10, value),
        [NAN, 0.0, 0.0, 1.0],
    );
    assert_eq!(encoded(FloatRG11B10, [-1.0, -INF, -0.0, 0.0]), [0; 4]);
    assert_eq!(encoded(FloatRGB9E5, [NAN, -INF, -0.0, 0.0]), [0; 4]);
}

#[test]
fn singles_round_to_even_down_to_denormals() {
    let value = [two_to(-150), 3.0 * two_to(-150), 16777217.0, 16777219.0];
    assert_eq!(
        encoded(Float4, value),
        words(&[0, 2, 0x4b80_0000, 0x4b80_0002])
    );
}

/// Checks each midpoint between neighbouring values, and the `f64` on either side of it. Those are
/// the inputs that rounding twice gets wrong.
fn check_midpoints(format: VertexFormat, component: usize, shift: u32, mantissa_bits: u32) {
    let value_of = |code: u32| f16::from_bits((code << (10 - mantissa_bits)) as u16).to_f64();
    for code in 0..(31 << mantissa_bits) - 1 {
        let middle = (value_of(code) + value_of(code + 1)) / 2.0;
        for (input, expected) in [
            (value_of(code), code),
            (middle.next_down(), code),
            (middle, code.next_multiple_of(2)),
            (middle.next_up(), code + 1),
        ] {
            let (mut value, mut bytes) = ([0.0; 4], [0; 4]);
            value[component] = input;
            format.encode(value, &mut bytes).unwrap();
            assert_eq!(
                u32::from_le_bytes(bytes),
                expected << shift,
                "{format} {input:e}"
            );
        }
    }
}

#[test]
fn small_floats_round_correctly_at_every_midpoint() {
    check_midpoints(Half, 0, 0, 10);
    check_midpoints(FloatRG11B10, 0, 0, 6);
    check_midpoints(FloatRG11B10, 1, 11, 6);
    check_midpoints(FloatRG11B10, 2, 22, 5);
}

#[test]
fn rgb9e5_takes_its_exponent_from_the_largest_component() {
    assert_eq!(
        encoded(FloatRGB9E5, [1.0, 0.5, 0.25, 0.0]),
        words(&[0x8101_0100])
    );
    assert_eq!(
        encoded(FloatRGB9E5, [two_to(-24), 0.0, 0.0, 0.0]),
        words(&[1])
    );
    // 511.6 rounds to 512, which needs the next exponent, where the step is 2.
    let bytes = encoded(FloatRGB9E5, [2.9, 511.6, 0.9, 0.0]);
    assert_decodes(FloatRGB9E5, &bytes, [2.0, 512.0, 0.0, 1.0]);
}

#[test]
fn rgb9e5_agrees_with_a_search_of_every_exponent() {
    let mut rng = Rng::with_seed(1);
    for _ in 0..5000 {
        let scale = two_to(rng.i32(-28..=15));
        let color = [(); 3].map(|()| rng.f64() * scale);
        let step = (0..32)
            .map(|exponent| two_to(exponent - 24))
            .find(|step| color.iter().all(|c| c / step < 511.5))
            .unwrap();
        let [r, g, b] = color.map(|c| (c / step).round_ties_even() * step);
        let bytes = encoded(FloatRGB9E5, [color[0], color[1], color[2], 0.0]);
        assert_decodes(FloatRGB9E5, &bytes, [r, g, b, 1.0]);
    }
}

#[test]
fn every_stored_value_survives_a_round_trip() {
    let mut rng = Rng::with_seed(2);
    for &format in VertexFormat::ALL {
        for _ in 0..500 {
            let value = format.decode(&random_bytes(&mut rng, 16)).unwrap();
            assert_decodes(format, &encoded(format, value), value);
        }
    }
}

#[test]
fn no_byte_is_nearer_than_the_one_chosen() {
    let mut rng = Rng::with_seed(3);
    for (format, range) in [
        (UChar, 300.0),
        (Char, 150.0),
        (UCharNormalized, 1.2),
        (CharNormalized, 1.2),
    ] {
        for _ in 0..200 {
            let input = (rng.f64() * 2.0 - 1.0) * range;
            let error = |bytes: &[u8]| (format.decode(bytes).unwrap()[0] - input).abs();
            let chosen = error(&encoded(format, [input; 4]));
            assert!(
                (0..=255).all(|byte| chosen <= error(&[byte])),
                "{format} {input}"
            );
        }
    }
}
