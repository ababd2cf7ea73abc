//! The WGSL that each pass makes of a small example. The GPU cases run the same kinds of shader.
//! After a deliberate change, run with `INSTA_UPDATE=always` and read the difference.

use insta::assert_snapshot;
use naga::valid::Capabilities;
use tinplate_shader::{
    Element, Grid, Input, Library, Memory, Merge, Parameter, Path, PulledStream, StreamStride,
    Variant, write_wgsl,
};
use tinplate_vertex::{StepFunction, VertexFormat};

fn rewrite(source: &str, variant: &Variant) -> String {
    let library = Library::from_source(source, Capabilities::all()).unwrap();
    let function = library.function("main", &[]).unwrap();
    let text = write_wgsl(&function.rewrite(variant).unwrap()).unwrap();
    naga::front::wgsl::parse_str(&text).expect("generated WGSL parses");
    text
}

/// The first `arguments` go through one writable memory.
fn through(element: Element, arguments: usize) -> Variant {
    Variant {
        paths: vec![Path::Through(0); arguments],
        memories: vec![Memory::Storage {
            element,
            writable: true,
        }],
        ..Variant::default()
    }
}

fn untouched(arguments: usize) -> Variant {
    Variant {
        paths: vec![Path::Untouched; arguments],
        ..Variant::default()
    }
}

const SCALE: &str = "
    @group(0) @binding(0) var<storage, read_write> data: array<vec2f>;
    @compute @workgroup_size(64)
    fn main(@builtin(global_invocation_id) id: vec3u) { data[id.x] *= 2.0; }";

#[test]
fn the_untouched_path_changes_only_binding_numbers() {
    let source = |factor: &str, data: &str| {
        format!(
            "struct Factor {{ by: mat2x2f, plus: vec2f }}
             {factor} var<uniform> factor: Factor;
             {data} var<storage, read_write> data: array<vec2f>;
             fn scaled(value: vec2f) -> vec2f {{ return factor.by * value + factor.plus; }}
             @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) {{
                 if id.x < arrayLength(&data) {{ data[id.x] = scaled(data[id.x]); }}
             }}"
        )
    };
    let renumbered = source("@group(0) @binding(0)", "@group(0) @binding(1)");
    let module = naga::front::wgsl::parse_str(&renumbered).unwrap();
    let mut validator = naga::valid::Validator::new(Default::default(), Capabilities::all());
    let (info, flags) = (
        validator.validate(&module).unwrap(),
        naga::back::wgsl::WriterFlags::empty(),
    );
    let by_naga_alone = naga::back::wgsl::write_string(&module, &info, flags).unwrap();
    let written = source("@group(3) @binding(30)", "@group(1) @binding(7)");
    assert_eq!(rewrite(&written, &untouched(2)), by_naga_alone);
}

#[test]
fn a_shifted_index() {
    assert_snapshot!(rewrite(SCALE, &through(Element::Typed, 1)));
}

#[test]
fn words() {
    let source = "
        struct Item { weight: f32, @align(8) tag: u32 }
        @group(0) @binding(0) var<storage> first: Item;
        @group(0) @binding(1) var<storage, read_write> items: array<Item>;
        @compute @workgroup_size(1) fn main() { items[arrayLength(&items) - 1u] = first; }";
    assert_snapshot!(rewrite(source, &through(Element::Word, 2)));
}

#[test]
fn half_words() {
    let source = "
        enable f16;
        struct Mixed { count: u32, half: f16 }
        @group(0) @binding(0) var<storage, read_write> mixed: Mixed;
        @compute @workgroup_size(1) fn main() { mixed.half = 1h; }";
    assert_snapshot!(rewrite(source, &through(Element::Word, 1)));
}

#[test]
fn atomics_of_both_signs() {
    let source = "
        struct Both { count: atomic<u32>, least: atomic<i32> }
        @group(0) @binding(0) var<storage, read_write> both: Both;
        @compute @workgroup_size(1) fn main() {
            if atomicCompareExchangeWeak(&both.count, 0u, 1u).exchanged { atomicMin(&both.least, -1); }
        }";
    assert_snapshot!(rewrite(source, &through(Element::Word, 1)));
}

#[test]
fn uniformity() {
    let source = "
        @group(0) @binding(0) var<storage> wanted: u32;
        @compute @workgroup_size(4) fn main() { if wanted != 0u { workgroupBarrier(); } }";
    let variant = Variant {
        prove_uniformity: true,
        ..through(Element::Typed, 1)
    };
    assert_snapshot!(rewrite(source, &variant));
}

#[test]
fn grids() {
    for (name, grid) in [
        ("grid_in_pieces", Grid::Pieces),
        ("folded_grid", Grid::Folded),
    ] {
        let variant = Variant {
            grid,
            group_size: Some([64, 1, 1]),
            ..untouched(1)
        };
        assert_snapshot!(name, rewrite(SCALE, &variant));
    }
}

#[test]
fn overrides() {
    let source = "
        override width: u32;
        var<workgroup> tile: array<u32, width * 2>;
        @compute @workgroup_size(width) fn main() { tile[0] = width; }";
    let variant = Variant {
        group_size: Some([8, 1, 1]),
        ..Variant::default()
    };
    assert_snapshot!(rewrite(source, &variant));
}

fn read_only_words() -> Vec<Memory> {
    vec![Memory::Storage {
        element: Element::Word,
        writable: false,
    }]
}

#[test]
fn a_pulled_stream() {
    let source =
        "@vertex fn main(@location(0) place: vec4f) -> @builtin(position) vec4f { return place; }";
    let stream = PulledStream {
        number: 0,
        memory: 0,
        stride: StreamStride::Words,
        step: StepFunction::PerVertex,
        rate: 1,
        attributes: vec![(0, VertexFormat::Short3, 4)],
    };
    let variant = Variant {
        memories: read_only_words(),
        streams: vec![stream],
        ..Variant::default()
    };
    assert_snapshot!(rewrite(source, &variant));
}

#[test]
fn a_merged_draw() {
    let source = "
        @group(0) @binding(0) var<uniform> place: vec2f;
        @vertex fn main() -> @builtin(position) vec4f { return vec4(place, 0, 1); }";
    let merge = Merge {
        record_words: 1,
        first_word: 0,
        fields: vec![Parameter::Base(Input::Argument(0))],
        varying: Some(0),
    };
    let variant = Variant {
        memories: read_only_words(),
        merge: Some(merge),
        ..through(Element::Word, 1)
    };
    assert_snapshot!(rewrite(source, &variant));
}

/// naga's writer would drop the padding, and its parser would put `inner` at byte 4.
#[test]
fn explicit_padding() {
    let source = "
        struct Inner { @align(16) x: u32 }
        struct Outer { a: u32, inner: Inner, @size(12) b: u32 }
        @group(0) @binding(0) var<storage, read_write> outer: Outer;
        @compute @workgroup_size(1) fn main() { outer.b = outer.inner.x; }";
    assert_snapshot!(rewrite(source, &untouched(1)));
}
