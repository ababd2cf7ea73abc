//! The float encodings: single, half, the unsigned 11- and 10-bit floats, and RGB9E5.
//!
//! A half is a sign bit above an unsigned float of 15 bits, so one routine serves three widths. It
//! scales by a power of two, which is exact, and then rounds once. The `half` crate would round
//! twice on the way from `f64`, and could miss the nearest value.

const EXPONENT_BITS: u32 = 5;
/// The exponent field of an infinity or a NaN.
const NOT_FINITE: u32 = 31;
/// The exponent of the smallest normal number, whose spacing the denormals share.
const MIN_EXPONENT: i32 = -14;
const HALF_MAGNITUDE_BITS: u32 = 15;
const HALF_SIGN: u32 = 1 << HALF_MAGNITUDE_BITS;

const SHARED_MANTISSA_BITS: u32 = 9;
const SHARED_MANTISSA_MAX: u32 = (1 << SHARED_MANTISSA_BITS) - 1;
const SHARED_BIAS: i32 = 24;
/// 511 × 2^(31 - 24).
const SHARED_MAX: f64 = 65408.0;

pub(super) fn encode_single(value: f64) -> u32 {
    let value = if value.is_finite() {
        value.clamp(f32::MIN.into(), f32::MAX.into())
    } else {
        value
    };
    (value as f32).to_bits()
}

pub(super) fn decode_half(bits: u32) -> f64 {
    let magnitude = decode_unsigned(bits & !HALF_SIGN, HALF_MAGNITUDE_BITS);
    if bits & HALF_SIGN == 0 {
        magnitude
    } else {
        -magnitude
    }
}

pub(super) fn encode_half(value: f64) -> u32 {
    let sign = u32::from(value.is_sign_negative()) * HALF_SIGN;
    sign | encode_unsigned(value.abs(), HALF_MAGNITUDE_BITS)
}

pub(super) fn decode_unsigned(bits: u32, width: u32) -> f64 {
    let mantissa_bits = width - EXPONENT_BITS;
    let leading_one = 1 << mantissa_bits;
    let scaled = |steps: u32, exponent: i32| {
        f64::from(steps) * power_of_two(exponent - mantissa_bits as i32)
    };
    match (bits >> mantissa_bits, bits % leading_one) {
        (NOT_FINITE, 0) => f64::INFINITY,
        (NOT_FINITE, _) => f64::NAN,
        (0, mantissa) => scaled(mantissa, MIN_EXPONENT),
        (field, mantissa) => scaled(leading_one + mantissa, MIN_EXPONENT + field as i32 - 1),
    }
}

pub(super) fn encode_unsigned(value: f64, width: u32) -> u32 {
    let mantissa_bits = width - EXPONENT_BITS;
    let infinity = NOT_FINITE << mantissa_bits;
    if value.is_nan() {
        return infinity | (1 << (mantissa_bits - 1));
    }
    if value == f64::INFINITY {
        return infinity;
    }
    let value = value.clamp(0.0, decode_unsigned(infinity - 1, width));
    let exponent = floor_log2(value).max(MIN_EXPONENT);
    // The leading one is left in and added, not masked off. It completes the exponent field of a
    // normal number, and a mantissa that rounds up past its end carries into the next exponent.
    let steps = steps_of(value, exponent - mantissa_bits as i32);
    (((exponent - MIN_EXPONENT) as u32) << mantissa_bits) + steps
}

pub(super) fn decode_shared_exponent(bits: u32) -> [f64; 3] {
    let step = power_of_two((bits >> (3 * SHARED_MANTISSA_BITS)) as i32 - SHARED_BIAS);
    [0, 1, 2].map(|i| f64::from((bits >> (i * SHARED_MANTISSA_BITS)) & SHARED_MANTISSA_MAX) * step)
}

/// Uses the smallest exponent at which the largest component fits.
pub(super) fn encode_shared_exponent(color: [f64; 3]) -> u32 {
    let color = color.map(|c| if c > 0.0 { c.min(SHARED_MAX) } else { 0.0 });
    let largest = color.into_iter().fold(0.0, f64::max);
    let mut exponent = (floor_log2(largest) + 1 - SHARED_MANTISSA_BITS as i32).max(-SHARED_BIAS);
    if steps_of(largest, exponent) > SHARED_MANTISSA_MAX {
        exponent += 1;
    }
    let field = (exponent + SHARED_BIAS) as u32;
    color.into_iter().rev().fold(field, |bits, component| {
        (bits << SHARED_MANTISSA_BITS) | steps_of(component, exponent)
    })
}

/// The whole number of steps of 2^`exponent` that is nearest to `value`.
fn steps_of(value: f64, exponent: i32) -> u32 {
    (value * power_of_two(-exponent)).round_ties_even() as u32
}

// These two work on the bits because `powi` and `log2` are not promised to be exact.

fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((exponent + 1023) as u64) << 52)
}

/// Gives -1023 for zero, which is below the range of every format.
fn floor_log2(value: f64) -> i32 {
    (value.abs().to_bits() >> 52) as i32 - 1023
}
