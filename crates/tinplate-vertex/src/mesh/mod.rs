//! Mesh descriptors: attributes by name, in order, and the strides of their buffers.

mod attribute;
mod convert;
mod packing;

use std::collections::BTreeMap;

pub use attribute::MeshAttribute;

/// How a mesh's vertices are stored: named attributes in order, and a stride for each buffer.
///
/// Vertex `i` of an attribute is at `offset + i × stride` in its buffer. Offsets and strides are
/// set by hand or by packing, and never change by themselves: pack again after adding or removing
/// an attribute.
///
/// ```
/// use tinplate_vertex::{MeshAttribute, MeshDescriptor, VertexFormat};
///
/// let mut mesh = MeshDescriptor::new();
/// mesh.add_or_replace_attribute(MeshAttribute::new("color", VertexFormat::UChar3Normalized, 0));
/// mesh.add_or_replace_attribute(MeshAttribute::new("position", VertexFormat::Float3, 0));
/// mesh.set_packed_offsets();
/// mesh.set_packed_strides();
///
/// assert_eq!(mesh.attribute_named("position").unwrap().offset(), 3);
/// assert_eq!(mesh.stride(0), 15);
/// ```
#[doc(alias = "MDLVertexDescriptor")]
#[derive(Clone, Debug, Default, PartialEq)]
pub struct MeshDescriptor {
    /// No two have the same name.
    attributes: Vec<MeshAttribute>,
    /// A buffer has no entry until its stride is set, which keeps "forgotten" apart from 0.
    strides: BTreeMap<u32, u32>,
}

impl MeshDescriptor {
    /// A descriptor with no attributes and no strides.
    pub fn new() -> Self {
        Self::default()
    }

    /// Puts `attribute` in the place of the one with the same name, or else at the end.
    #[doc(alias = "addOrReplaceAttribute:")]
    pub fn add_or_replace_attribute(&mut self, attribute: MeshAttribute) {
        match self.position_of(attribute.name()) {
            Some(at) => self.attributes[at] = attribute,
            None => self.attributes.push(attribute),
        }
    }

    /// The attribute with this name, if there is one.
    #[doc(alias = "attributeNamed:")]
    pub fn attribute_named(&self, name: &str) -> Option<&MeshAttribute> {
        self.position_of(name).map(|at| &self.attributes[at])
    }

    /// Takes out the attribute with this name, if there is one.
    ///
    /// Later attributes move up one place, which lowers their locations in
    /// [`to_vertex_descriptor`](Self::to_vertex_descriptor). Their offsets stay as they are.
    #[doc(alias = "removeAttributeNamed:")]
    pub fn remove_attribute_named(&mut self, name: &str) -> Option<MeshAttribute> {
        self.position_of(name).map(|at| self.attributes.remove(at))
    }

    /// The attributes, in order.
    pub fn attributes(&self) -> &[MeshAttribute] {
        &self.attributes
    }

    /// Removes every attribute and every stride.
    pub fn reset(&mut self) {
        *self = Self::new();
    }

    /// The stride of the buffer at `buffer_index`, or 0 if it has not been set.
    ///
    /// [`strides`](Self::strides) tells an unset stride from one that was set to 0.
    pub fn stride(&self, buffer_index: u32) -> u32 {
        self.stride_if_set(buffer_index).unwrap_or(0)
    }

    /// Each buffer index whose stride has been set, with that stride, in order of index.
    #[doc(alias("layouts", "MDLVertexBufferLayout"))]
    pub fn strides(&self) -> impl Iterator<Item = (u32, u32)> {
        self.strides.iter().map(|(&index, &stride)| (index, stride))
    }

    /// Sets the bytes from one vertex to the next in the buffer at `buffer_index`.
    ///
    /// With a stride of 0, all vertices share one value.
    #[doc(alias = "setStride:")]
    pub fn set_stride(&mut self, buffer_index: u32, stride: u32) {
        self.strides.insert(buffer_index, stride);
    }

    pub(crate) fn stride_if_set(&self, buffer_index: u32) -> Option<u32> {
        self.strides.get(&buffer_index).copied()
    }

    fn position_of(&self, name: &str) -> Option<usize> {
        self.attributes.iter().position(|a| a.name() == name)
    }
}
