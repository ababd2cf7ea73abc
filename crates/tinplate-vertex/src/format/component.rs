//! Component types, each described as bit fields and the kind of number that they hold.

/// How the components of a [`VertexFormat`](crate::VertexFormat) are stored.
///
/// The last five types describe a whole 32-bit word, whose fields are listed from the lowest bit.
///
/// ```
/// use tinplate_vertex::{ComponentType, VertexFormat};
///
/// assert_eq!(VertexFormat::Half3.component_type(), ComponentType::Float16);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ComponentType {
    /// A `u8`.
    UInt8,
    /// An `i8`.
    Int8,
    /// A `u8` divided by 255.
    UNorm8,
    /// An `i8` divided by 127. Both -128 and -127 are -1.
    SNorm8,
    /// A `u16`.
    UInt16,
    /// An `i16`.
    Int16,
    /// A `u16` divided by 65,535.
    UNorm16,
    /// An `i16` divided by 32,767. Both -32,768 and -32,767 are -1.
    SNorm16,
    /// An IEEE 754 half-precision float.
    Float16,
    /// An `f32`.
    Float32,
    /// An `i32`.
    Int32,
    /// A `u32`.
    UInt32,
    /// Signed fields of 10, 10, 10 and 2 bits, each scaled to the range -1 to 1.
    SNorm1010102,
    /// Unsigned fields of 10, 10, 10 and 2 bits, each scaled to the range 0 to 1.
    UNorm1010102,
    /// Four [`UNorm8`](Self::UNorm8) bytes, stored blue first and read red first.
    UNorm8Bgra,
    /// Floats of 11, 11 and 10 bits, each with a half's 5-bit exponent and no sign.
    UFloatRG11B10,
    /// Three 9-bit mantissas `m` and one 5-bit exponent `e`, giving `m × 2^(e - 24)`.
    UFloatRGB9E5,
}

/// What the bits of one field mean.
#[derive(Clone, Copy)]
pub(super) enum Number {
    UInt,
    Int,
    UNorm,
    SNorm,
    Half,
    Single,
    UFloat,
}

/// How a value's components share its bits.
#[derive(Clone, Copy)]
pub(super) enum Packing {
    /// Fields of these widths follow one another from the lowest bit.
    Fields(Number, [u32; 4]),
    /// Four normalised bytes, with the first and third exchanged.
    Bgra,
    /// Three mantissas that have no meaning without their common exponent.
    SharedExponent,
}

impl Packing {
    pub(super) const fn bits(self, components: u32) -> u32 {
        let Self::Fields(_, widths) = self else {
            return 32;
        };
        let (mut bits, mut i) = (0, 0);
        while i < components as usize {
            bits += widths[i];
            i += 1;
        }
        bits
    }
}

impl ComponentType {
    pub(super) const fn packing(self) -> Packing {
        use Packing::Fields;
        match self {
            Self::UInt8 => Fields(Number::UInt, [8; 4]),
            Self::Int8 => Fields(Number::Int, [8; 4]),
            Self::UNorm8 => Fields(Number::UNorm, [8; 4]),
            Self::SNorm8 => Fields(Number::SNorm, [8; 4]),
            Self::UInt16 => Fields(Number::UInt, [16; 4]),
            Self::Int16 => Fields(Number::Int, [16; 4]),
            Self::UNorm16 => Fields(Number::UNorm, [16; 4]),
            Self::SNorm16 => Fields(Number::SNorm, [16; 4]),
            Self::Float16 => Fields(Number::Half, [16; 4]),
            Self::Float32 => Fields(Number::Single, [32; 4]),
            Self::Int32 => Fields(Number::Int, [32; 4]),
            Self::UInt32 => Fields(Number::UInt, [32; 4]),
            Self::SNorm1010102 => Fields(Number::SNorm, [10, 10, 10, 2]),
            Self::UNorm1010102 => Fields(Number::UNorm, [10, 10, 10, 2]),
            Self::UNorm8Bgra => Packing::Bgra,
            Self::UFloatRG11B10 => Fields(Number::UFloat, [11, 11, 10, 0]),
            Self::UFloatRGB9E5 => Packing::SharedExponent,
        }
    }
}
