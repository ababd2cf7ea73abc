//! Conversion between a format's bytes and four `f64`s.
//!
//! No format is longer than 16 bytes, so a value is handled as one little-endian `u128` cut into
//! fields. `f64` holds every integer and float of every format exactly.

use super::component::{Number, Packing};
use super::{FILL, MAX_SIZE, VertexFormat, float};
use crate::VertexError;

impl VertexFormat {
    /// Reads the value at the start of `bytes`, or gives `None` if they are too few.
    ///
    /// Components that the format does not store come from (0, 0, 0, 1). Integers and floats are
    /// exact, denormals included; a normalised component is the nearest `f64`.
    ///
    /// ```
    /// use tinplate_vertex::VertexFormat;
    ///
    /// let format = VertexFormat::UChar2Normalized;
    /// assert_eq!(format.decode(&[255, 51]), Some([1.0, 0.2, 0.0, 1.0]));
    /// assert_eq!(format.decode(&[255]), None);
    /// ```
    pub fn decode(self, bytes: &[u8]) -> Option<[f64; 4]> {
        let bytes = bytes.get(..self.size() as usize)?;
        Some(self.decode_exact(bytes))
    }

    /// Writes the nearest value that the format can hold to the first [`size`](Self::size) bytes
    /// of `out`.
    ///
    /// Ties round to even, and components that the format does not store are dropped. A finite
    /// number beyond the format's range becomes the nearer end of that range, so it never turns
    /// into an infinity. Formats that have infinities and NaN keep them; in the others an infinity
    /// becomes an end of the range, and NaN becomes 0.
    ///
    /// # Errors
    ///
    /// [`VertexError::OutputTooShort`] if the value does not fit in `out`.
    ///
    /// ```
    /// use tinplate_vertex::VertexFormat;
    ///
    /// let mut bytes = [0; 3];
    /// VertexFormat::UChar3Normalized.encode([0.25, 7.0, -1.0, 1.0], &mut bytes)?;
    /// assert_eq!(bytes, [64, 255, 0]);
    /// # Ok::<(), tinplate_vertex::VertexError>(())
    /// ```
    pub fn encode(self, value: [f64; 4], out: &mut [u8]) -> Result<(), VertexError> {
        let length = out.len();
        let out = out
            .get_mut(..self.size() as usize)
            .ok_or(VertexError::OutputTooShort {
                format: self,
                length,
            })?;
        self.encode_exact(value, out);
        Ok(())
    }

    /// Decodes a slice that the caller has cut to the format's size.
    pub(crate) fn decode_exact(self, bytes: &[u8]) -> [f64; 4] {
        let mut padded = [0; MAX_SIZE];
        padded[..bytes.len()].copy_from_slice(bytes);
        self.unpack(u128::from_le_bytes(padded))
    }

    /// Encodes into a slice that the caller has cut to the format's size.
    pub(crate) fn encode_exact(self, value: [f64; 4], out: &mut [u8]) {
        out.copy_from_slice(&self.pack(value).to_le_bytes()[..out.len()]);
    }

    fn unpack(self, mut bits: u128) -> [f64; 4] {
        match self.component_type().packing() {
            Packing::Fields(number, widths) => {
                let mut value = FILL;
                let stored = &widths[..self.components() as usize];
                for (component, &width) in value.iter_mut().zip(stored) {
                    *component = number.decode(bits as u32 & mask(width), width);
                    bits >>= width;
                }
                value
            }
            Packing::Bgra => swap_red_and_blue(Self::UChar4Normalized.unpack(bits)),
            Packing::SharedExponent => {
                let [red, green, blue] = float::decode_shared_exponent(bits as u32);
                [red, green, blue, FILL[3]]
            }
        }
    }

    fn pack(self, value: [f64; 4]) -> u128 {
        match self.component_type().packing() {
            Packing::Fields(number, widths) => {
                let stored = &widths[..self.components() as usize];
                let fields = value.iter().zip(stored).rev();
                fields.fold(0, |bits, (&component, &width)| {
                    (bits << width) | u128::from(number.encode(component, width))
                })
            }
            Packing::Bgra => Self::UChar4Normalized.pack(swap_red_and_blue(value)),
            Packing::SharedExponent => {
                float::encode_shared_exponent([value[0], value[1], value[2]]).into()
            }
        }
    }
}

impl Number {
    fn decode(self, field: u32, width: u32) -> f64 {
        let unsigned = f64::from(field);
        let signed = f64::from(((field << (32 - width)) as i32) >> (32 - width));
        match self {
            Self::UInt => unsigned,
            Self::Int => signed,
            Self::UNorm => unsigned / f64::from(mask(width)),
            Self::SNorm => (signed / f64::from(mask(width - 1))).max(-1.0),
            Self::Half => float::decode_half(field),
            Self::Single => f32::from_bits(field).into(),
            Self::UFloat => float::decode_unsigned(field, width),
        }
    }

    fn encode(self, value: f64, width: u32) -> u32 {
        let (unsigned_max, signed_max) = (f64::from(mask(width)), f64::from(mask(width - 1)));
        // NaN passes through `clamp`, and the cast makes it 0.
        let integer = |value: f64, min: f64, max: f64| {
            value.clamp(min, max).round_ties_even() as i64 as u32 & mask(width)
        };
        match self {
            Self::UInt => integer(value, 0.0, unsigned_max),
            Self::Int => integer(value, -signed_max - 1.0, signed_max),
            Self::UNorm => integer(value * unsigned_max, 0.0, unsigned_max),
            Self::SNorm => integer(value * signed_max, -signed_max, signed_max),
            Self::Half => float::encode_half(value),
            Self::Single => float::encode_single(value),
            Self::UFloat => float::encode_unsigned(value, width),
        }
    }
}

/// The lowest `width` bits, for a width from 1 to 32.
fn mask(width: u32) -> u32 {
    u32::MAX >> (32 - width)
}

fn swap_red_and_blue([red, green, blue, alpha]: [f64; 4]) -> [f64; 4] {
    [blue, green, red, alpha]
}
