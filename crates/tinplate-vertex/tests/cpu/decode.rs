//! Decoding, against values worked out by hand and against the `half` crate.

use half::f16;
use tinplate_vertex::VertexFormat::*;

use crate::support::{INF, NAN, assert_decodes, shorts, two_to, words};

#[test]
fn integers_keep_their_sign_and_their_whole_range() {
    let bytes = [0, 0x7f, 0x80, 0xff];
    assert_decodes(UChar4, &bytes, [0.0, 127.0, 128.0, 255.0]);
    assert_decodes(Char4, &bytes, [0.0, 127.0, -128.0, -1.0]);
    let bytes = shorts(&[0x0102, 0x7fff, 0x8000, 0xffff]);
    assert_decodes(UShort4, &bytes, [258.0, 32767.0, 32768.0, 65535.0]);
    assert_decodes(Short4, &bytes, [258.0, 32767.0, -32768.0, -1.0]);
    let bytes = words(&[0x0100_0001, 0x7fff_ffff, 0x8000_0000, 0xffff_ffff]);
    assert_decodes(
        UInt4,
        &bytes,
        [16777217.0, 2147483647.0, 2147483648.0, 4294967295.0],
    );
    assert_decodes(
        Int4,
        &bytes,
        [16777217.0, 2147483647.0, -2147483648.0, -1.0],
    );
}

#[test]
fn normalised_integers_reach_both_ends_exactly() {
    assert_decodes(
        UChar4Normalized,
        &[0, 1, 51, 255],
        [0.0, 1.0 / 255.0, 0.2, 1.0],
    );
    assert_decodes(
        Char4Normalized,
        &[0x80, 0x81, 0xff, 0x7f],
        [-1.0, -1.0, -1.0 / 127.0, 1.0],
    );
    let bytes = shorts(&[0, 1, 13107, 65535]);
    assert_decodes(UShort4Normalized, &bytes, [0.0, 1.0 / 65535.0, 0.2, 1.0]);
    let bytes = shorts(&[0x8000, 0x8001, 4681, 0x7fff]);
    assert_decodes(Short4Normalized, &bytes, [-1.0, -1.0, 1.0 / 7.0, 1.0]);
}

#[test]
fn floats_keep_denormals_zeros_and_infinities() {
    let bytes = shorts(&[0x0001, 0x03ff, 0x0400, 0x7bff]);
    assert_decodes(
        Half4,
        &bytes,
        [two_to(-24), 1023.0 * two_to(-24), two_to(-14), 65504.0],
    );
    assert_decodes(
        Half4,
        &shorts(&[0x8000, 0x7c00, 0xfc00, 0x7c01]),
        [-0.0, INF, -INF, NAN],
    );
    let bytes = words(&[1, 0x0080_0000, 0xbfc0_0000, 0x7f7f_ffff]);
    assert_decodes(
        Float4,
        &bytes,
        [two_to(-149), two_to(-126), -1.5, two_to(128) - two_to(104)],
    );
    let bytes = words(&[0x8000_0000, 0x7f80_0000, 0xff80_0000, 0x7f80_0001]);
    assert_decodes(Float4, &bytes, [-0.0, INF, -INF, NAN]);
}

#[test]
fn ten_bit_fields_start_at_the_lowest_bit() {
    // x = 1023, y = 341, z = 0, w = 2.
    assert_decodes(
        UInt1010102Normalized,
        &words(&[0x8005_57ff]),
        [1.0, 1.0 / 3.0, 0.0, 2.0 / 3.0],
    );
    assert_decodes(UInt1010102Normalized, &words(&[u32::MAX]), [1.0; 4]);
    // x = 511, y = -512, z = -1, then each w: 0, 1, -2, -1.
    for (top, w) in [(0, 0.0), (1, 1.0), (2, -1.0), (3, -1.0)] {
        let bytes = words(&[0x3ff8_01ff | (top << 30)]);
        assert_decodes(Int1010102Normalized, &bytes, [1.0, -1.0, -1.0 / 511.0, w]);
    }
}

#[test]
fn bgra_is_read_red_first() {
    assert_decodes(
        UChar4NormalizedBgra,
        &[51, 102, 255, 0],
        [1.0, 0.4, 0.2, 0.0],
    );
}

#[test]
fn rg11b10_has_denormals_infinities_and_nan() {
    for (bits, [r, g, b]) in [
        (0x781e_03c0, [1.0, 1.0, 1.0]),
        (0x7020_03e0, [1.5, 2.0, 0.5]),
        (0x0040_0801, [two_to(-20), two_to(-20), two_to(-19)]),
        (0xf7fd_ffbf, [65024.0, 65024.0, 64512.0]),
        (0xf83e_07c0, [INF, INF, INF]),
        (0xffff_ffff, [NAN, NAN, NAN]),
    ] {
        assert_decodes(FloatRG11B10, &words(&[bits]), [r, g, b, 1.0]);
    }
}

#[test]
fn rgb9e5_has_no_implied_one_and_no_infinity() {
    for (bits, [r, g, b]) in [
        (0, [0.0; 3]),
        (0x0000_0001, [two_to(-24), 0.0, 0.0]),
        (0xc00c_0401, [1.0, 2.0, 3.0]),
        (0x8101_0100, [1.0, 0.5, 0.25]),
        (0xffff_ffff, [65408.0; 3]),
    ] {
        assert_decodes(FloatRGB9E5, &words(&[bits]), [r, g, b, 1.0]);
    }
}

#[test]
fn every_half_agrees_with_the_half_crate() {
    for bits in 0..=u16::MAX {
        let expected = f16::from_bits(bits).to_f64();
        assert_decodes(Half, &bits.to_le_bytes(), [expected, 0.0, 0.0, 1.0]);
    }
}

#[test]
fn every_small_float_is_a_half_with_its_low_bits_cut_off() {
    let as_half = |bits: u32| f16::from_bits(bits as u16).to_f64();
    for red in 0..2048 {
        let (green, blue) = (2047 - red, red * 7 % 1024);
        let expected = [
            as_half(red << 4),
            as_half(green << 4),
            as_half(blue << 5),
            1.0,
        ];
        assert_decodes(
            FloatRG11B10,
            &words(&[red | (green << 11) | (blue << 22)]),
            expected,
        );
    }
}
