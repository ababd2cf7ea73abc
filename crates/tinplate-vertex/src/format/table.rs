//! The one table from which [`VertexFormat`] and every fact about a format come.

use super::ComponentType;

macro_rules! vertex_formats {
    ($($name:ident = $raw:literal, $count:literal x $component:ident, $metal:literal;)*) => {
        /// How one vertex attribute is stored: Metal's 53 formats, with Metal's raw values.
        ///
        /// Every format is little-endian and has no padding or alignment of its own. A reader that
        /// wants more components than are stored takes the rest from (0, 0, 0, 1).
        ///
        /// ```
        /// use tinplate_vertex::{ComponentType, VertexFormat};
        ///
        /// let format = VertexFormat::Short3Normalized;
        /// assert_eq!((format.size(), format.components()), (6, 3));
        /// assert_eq!(format.component_type(), ComponentType::SNorm16);
        /// assert_eq!(VertexFormat::from_raw(23), Some(format));
        /// ```
        #[doc(alias("MTLVertexFormat", "MTLAttributeFormat", "MDLVertexFormat"))]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(u32)]
        pub enum VertexFormat {
            $(
                #[doc = concat!(
                    "Components: ", $count, ", stored as [`ComponentType::",
                    stringify!($component), "`].",
                )]
                #[doc(alias = $metal)]
                $name = $raw,
            )*
        }

        impl VertexFormat {
            /// Every format, family by family.
            pub const ALL: &'static [VertexFormat] = &[$(Self::$name),*];

            /// The format with this `MTLVertexFormat` value, if there is one.
            ///
            /// Metal's `Invalid`, 0, gives `None`.
            pub const fn from_raw(raw: u32) -> Option<Self> {
                match raw {
                    $($raw => Some(Self::$name),)*
                    _ => None,
                }
            }

            /// How many components are stored, from 1 to 4.
            pub const fn components(self) -> u32 {
                match self {
                    $(Self::$name => $count,)*
                }
            }

            /// How the components are stored.
            pub const fn component_type(self) -> ComponentType {
                match self {
                    $(Self::$name => ComponentType::$component,)*
                }
            }
        }
    };
}

vertex_formats! {
    UChar = 45, 1 x UInt8, "MTLVertexFormatUChar";
    UChar2 = 1, 2 x UInt8, "MTLVertexFormatUChar2";
    UChar3 = 2, 3 x UInt8, "MTLVertexFormatUChar3";
    UChar4 = 3, 4 x UInt8, "MTLVertexFormatUChar4";
    Char = 46, 1 x Int8, "MTLVertexFormatChar";
    Char2 = 4, 2 x Int8, "MTLVertexFormatChar2";
    Char3 = 5, 3 x Int8, "MTLVertexFormatChar3";
    Char4 = 6, 4 x Int8, "MTLVertexFormatChar4";
    UCharNormalized = 47, 1 x UNorm8, "MTLVertexFormatUCharNormalized";
    UChar2Normalized = 7, 2 x UNorm8, "MTLVertexFormatUChar2Normalized";
    UChar3Normalized = 8, 3 x UNorm8, "MTLVertexFormatUChar3Normalized";
    UChar4Normalized = 9, 4 x UNorm8, "MTLVertexFormatUChar4Normalized";
    CharNormalized = 48, 1 x SNorm8, "MTLVertexFormatCharNormalized";
    Char2Normalized = 10, 2 x SNorm8, "MTLVertexFormatChar2Normalized";
    Char3Normalized = 11, 3 x SNorm8, "MTLVertexFormatChar3Normalized";
    Char4Normalized = 12, 4 x SNorm8, "MTLVertexFormatChar4Normalized";
    UShort = 49, 1 x UInt16, "MTLVertexFormatUShort";
    UShort2 = 13, 2 x UInt16, "MTLVertexFormatUShort2";
    UShort3 = 14, 3 x UInt16, "MTLVertexFormatUShort3";
    UShort4 = 15, 4 x UInt16, "MTLVertexFormatUShort4";
    Short = 50, 1 x Int16, "MTLVertexFormatShort";
    Short2 = 16, 2 x Int16, "MTLVertexFormatShort2";
    Short3 = 17, 3 x Int16, "MTLVertexFormatShort3";
    Short4 = 18, 4 x Int16, "MTLVertexFormatShort4";
    UShortNormalized = 51, 1 x UNorm16, "MTLVertexFormatUShortNormalized";
    UShort2Normalized = 19, 2 x UNorm16, "MTLVertexFormatUShort2Normalized";
    UShort3Normalized = 20, 3 x UNorm16, "MTLVertexFormatUShort3Normalized";
    UShort4Normalized = 21, 4 x UNorm16, "MTLVertexFormatUShort4Normalized";
    ShortNormalized = 52, 1 x SNorm16, "MTLVertexFormatShortNormalized";
    Short2Normalized = 22, 2 x SNorm16, "MTLVertexFormatShort2Normalized";
    Short3Normalized = 23, 3 x SNorm16, "MTLVertexFormatShort3Normalized";
    Short4Normalized = 24, 4 x SNorm16, "MTLVertexFormatShort4Normalized";
    Half = 53, 1 x Float16, "MTLVertexFormatHalf";
    Half2 = 25, 2 x Float16, "MTLVertexFormatHalf2";
    Half3 = 26, 3 x Float16, "MTLVertexFormatHalf3";
    Half4 = 27, 4 x Float16, "MTLVertexFormatHalf4";
    Float = 28, 1 x Float32, "MTLVertexFormatFloat";
    Float2 = 29, 2 x Float32, "MTLVertexFormatFloat2";
    Float3 = 30, 3 x Float32, "MTLVertexFormatFloat3";
    Float4 = 31, 4 x Float32, "MTLVertexFormatFloat4";
    Int = 32, 1 x Int32, "MTLVertexFormatInt";
    Int2 = 33, 2 x Int32, "MTLVertexFormatInt2";
    Int3 = 34, 3 x Int32, "MTLVertexFormatInt3";
    Int4 = 35, 4 x Int32, "MTLVertexFormatInt4";
    UInt = 36, 1 x UInt32, "MTLVertexFormatUInt";
    UInt2 = 37, 2 x UInt32, "MTLVertexFormatUInt2";
    UInt3 = 38, 3 x UInt32, "MTLVertexFormatUInt3";
    UInt4 = 39, 4 x UInt32, "MTLVertexFormatUInt4";
    Int1010102Normalized = 40, 4 x SNorm1010102, "MTLVertexFormatInt1010102Normalized";
    UInt1010102Normalized = 41, 4 x UNorm1010102, "MTLVertexFormatUInt1010102Normalized";
    UChar4NormalizedBgra = 42, 4 x UNorm8Bgra, "MTLVertexFormatUChar4Normalized_BGRA";
    FloatRG11B10 = 54, 3 x UFloatRG11B10, "MTLVertexFormatFloatRG11B10";
    FloatRGB9E5 = 55, 3 x UFloatRGB9E5, "MTLVertexFormatFloatRGB9E5";
}
