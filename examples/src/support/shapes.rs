//! Generated geometry and colours.

use std::f32::consts::{PI, TAU};
use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::{Vec2, Vec3, vec2, vec3};
use tinplate::{MeshAttribute, MeshDescriptor, VertexFormat};

/// A vertex of a shape.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Vertex {
    /// Within 1 of the origin on each axis.
    pub position: Vec3,
    /// Of unit length, and outwards.
    pub normal: Vec3,
    /// From 0 to 1.
    pub uv: Vec2,
}

impl Vertex {
    /// Its layout, in buffer 0.
    pub fn descriptor() -> MeshDescriptor {
        let mut mesh = MeshDescriptor::new();
        mesh.add_or_replace_attribute(MeshAttribute::new("position", VertexFormat::Float3, 0));
        mesh.add_or_replace_attribute(MeshAttribute::new("normal", VertexFormat::Float3, 0));
        mesh.add_or_replace_attribute(MeshAttribute::new("uv", VertexFormat::Float2, 0));
        mesh.set_packed_offsets();
        mesh.set_packed_strides();
        mesh
    }
}

/// A solid whose triangles run counter-clockwise, seen from outside.
#[derive(Clone, Copy)]
pub enum Shape {
    /// A sphere.
    Ball,
    /// A ring around the y axis.
    Ring,
    /// A cube.
    Cube,
}

impl Shape {
    /// All of them.
    pub const ALL: [Self; 3] = [Self::Ball, Self::Ring, Self::Cube];
}

/// Every [`Shape`], in one list of vertices and one of indices.
pub struct Shapes {
    /// The vertices of all.
    pub vertices: Vec<Vertex>,
    /// The triangles of all.
    pub indices: Vec<u16>,
    ranges: [Range<u32>; 3],
}

impl Shapes {
    /// Makes the round shapes with this many segments around.
    pub fn new(segments: u16) -> Self {
        let mut shapes = Self {
            vertices: Vec::new(),
            indices: Vec::new(),
            ranges: Default::default(),
        };
        let round = [segments, segments / 2];
        for shape in Shape::ALL {
            let start = shapes.indices.len() as u32;
            match shape {
                Shape::Ball => shapes.add_patch(round, |uv| {
                    let normal = direction(uv.x * TAU, (uv.y - 0.5) * PI);
                    (normal, normal)
                }),
                Shape::Ring => shapes.add_patch(round, |uv| {
                    let normal = direction(uv.x * TAU, uv.y * TAU);
                    (direction(uv.x * TAU, 0.0) * 0.7 + normal * 0.3, normal)
                }),
                Shape::Cube => {
                    for normal in Vec3::AXES.into_iter().flat_map(|axis| [axis, -axis]) {
                        let right = vec3(normal.z, normal.x, normal.y);
                        shapes.add_patch([1, 1], |uv| {
                            let at = uv * 2.0 - 1.0;
                            (normal + right * at.x + normal.cross(right) * at.y, normal)
                        });
                    }
                }
            }
            shapes.ranges[shape as usize] = start..shapes.indices.len() as u32;
        }
        shapes
    }

    /// Which of the indices are this shape's.
    pub fn range(&self, shape: Shape) -> Range<u32> {
        self.ranges[shape as usize].clone()
    }

    /// The number of this shape's indices, and the byte offset of the first.
    pub fn span(&self, shape: Shape) -> (u32, u64) {
        let Range { start, end } = self.range(shape);
        (end - start, u64::from(start) * size_of::<u16>() as u64)
    }

    /// `surface` gives the position and the normal at each point of the unit square.
    fn add_patch(&mut self, [columns, rows]: [u16; 2], surface: impl Fn(Vec2) -> (Vec3, Vec3)) {
        let first = self.vertices.len() as u16;
        for row in 0..=rows {
            for column in 0..=columns {
                let uv = vec2(column.into(), row.into()) / vec2(columns.into(), rows.into());
                let (position, normal) = surface(uv);
                self.vertices.push(Vertex {
                    position,
                    normal,
                    uv,
                });
            }
        }
        self.indices
            .extend(grid_indices(columns, rows).map(|index| first + index));
    }
}

fn direction(longitude: f32, latitude: f32) -> Vec3 {
    vec3(longitude.sin(), 0.0, longitude.cos()) * latitude.cos() + Vec3::Y * latitude.sin()
}

/// The triangles of a grid of cells, whose corners are numbered row by row.
pub fn grid_indices(columns: u16, rows: u16) -> impl Iterator<Item = u16> {
    let width = columns + 1;
    (0..rows)
        .flat_map(move |row| (0..columns).map(move |column| row * width + column))
        .flat_map(move |corner| [0, 1, width + 1, 0, width + 1, width].map(|step| corner + step))
}

/// A linear colour: gold at 0, through red and violet, to teal at 1.
pub fn palette(at: f32) -> Vec3 {
    const STOPS: [Vec3; 6] = [
        vec3(1.0, 0.68, 0.12),
        vec3(1.0, 0.24, 0.04),
        vec3(0.85, 0.04, 0.16),
        vec3(0.3, 0.06, 0.62),
        vec3(0.04, 0.22, 0.85),
        vec3(0.02, 0.66, 0.62),
    ];
    let at = at.clamp(0.0, 1.0) * (STOPS.len() - 1) as f32;
    STOPS[at.floor() as usize].lerp(STOPS[at.ceil() as usize], at.fract())
}
