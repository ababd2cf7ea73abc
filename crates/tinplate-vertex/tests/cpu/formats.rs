//! The table of formats.

use std::collections::HashSet;

use tinplate_vertex::{ComponentType as C, VertexError, VertexFormat};

use crate::support::JUNK;

/// `MTLVertexFormat` in the order of its values, which is not the order of the crate's table.
const BY_RAW_VALUE: &str = "- UChar2 UChar3 UChar4 Char2 Char3 Char4
    UChar2Normalized UChar3Normalized UChar4Normalized
    Char2Normalized Char3Normalized Char4Normalized UShort2 UShort3 UShort4 Short2 Short3 Short4
    UShort2Normalized UShort3Normalized UShort4Normalized
    Short2Normalized Short3Normalized Short4Normalized Half2 Half3 Half4
    Float Float2 Float3 Float4 Int Int2 Int3 Int4 UInt UInt2 UInt3 UInt4
    Int1010102Normalized UInt1010102Normalized UChar4NormalizedBgra - -
    UChar Char UCharNormalized CharNormalized UShort Short UShortNormalized ShortNormalized Half
    FloatRG11B10 FloatRGB9E5 -";

#[test]
fn raw_values_are_metals() {
    for (name, raw) in BY_RAW_VALUE.split_whitespace().zip(0..) {
        let format = VertexFormat::from_raw(raw);
        assert_eq!(format.map_or("-".into(), |f| f.to_string()), name);
        assert!(format.is_none_or(|f| f.raw() == raw && VertexFormat::ALL.contains(&f)));
    }
    assert_eq!(VertexFormat::from_raw(u32::MAX), None);
    assert_eq!(VertexFormat::ALL.len(), 53);
    assert_eq!(VertexFormat::ALL.iter().collect::<HashSet<_>>().len(), 53);
}

/// The component type, component count and size that a format's name implies.
fn implied_by(name: &str) -> (C, u32, u32) {
    let count = name.chars().find_map(|c| c.to_digit(10)).unwrap_or(1);
    let (component, size) = match name.replace(['2', '3', '4'], "").as_str() {
        "UChar" => (C::UInt8, 1),
        "Char" => (C::Int8, 1),
        "UCharNormalized" => (C::UNorm8, 1),
        "CharNormalized" => (C::SNorm8, 1),
        "UShort" => (C::UInt16, 2),
        "Short" => (C::Int16, 2),
        "UShortNormalized" => (C::UNorm16, 2),
        "ShortNormalized" => (C::SNorm16, 2),
        "Half" => (C::Float16, 2),
        "Float" => (C::Float32, 4),
        "Int" => (C::Int32, 4),
        "UInt" => (C::UInt32, 4),
        _ => match name {
            "Int1010102Normalized" => return (C::SNorm1010102, 4, 4),
            "UInt1010102Normalized" => return (C::UNorm1010102, 4, 4),
            "UChar4NormalizedBgra" => return (C::UNorm8Bgra, 4, 4),
            "FloatRG11B10" => return (C::UFloatRG11B10, 3, 4),
            "FloatRGB9E5" => return (C::UFloatRGB9E5, 3, 4),
            _ => panic!("unknown format {name}"),
        },
    };
    (component, count, count * size)
}

#[test]
fn every_format_is_what_its_name_says() {
    for &format in VertexFormat::ALL {
        let actual = (format.component_type(), format.components(), format.size());
        assert_eq!(actual, implied_by(&format.to_string()), "{format}");
    }
}

#[test]
fn short_slices_are_refused_and_left_alone() {
    for &format in VertexFormat::ALL {
        let mut short = vec![JUNK; format.size() as usize - 1];
        assert_eq!(format.decode(&short), None);
        let error = format.encode([1.0; 4], &mut short).unwrap_err();
        assert!(matches!(error, VertexError::OutputTooShort { .. }));
        assert!(short.iter().all(|&byte| byte == JUNK));
    }
}

#[test]
fn neighbouring_bytes_are_neither_written_nor_read() {
    for &format in VertexFormat::ALL {
        let mut bytes = [JUNK; 20];
        format.encode([1.0, 1.0, 1.0, 0.0], &mut bytes).unwrap();
        assert!(bytes[format.size() as usize..].iter().all(|&b| b == JUNK));
        let expected = match format.components() {
            1 => [1.0, 0.0, 0.0, 1.0],
            2 => [1.0, 1.0, 0.0, 1.0],
            3 => [1.0, 1.0, 1.0, 1.0],
            _ => [1.0, 1.0, 1.0, 0.0],
        };
        assert_eq!(format.decode(&bytes), Some(expected), "{format}");
    }
}
