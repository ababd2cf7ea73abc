//! Conversion between mesh descriptors and vertex descriptors.

use std::collections::BTreeMap;

use super::{MeshAttribute, MeshDescriptor};
use crate::{BufferLayout, StepFunction, VertexDescriptor, VertexError};

impl MeshDescriptor {
    /// A vertex descriptor in which the attribute in place `i` feeds `@location(i)`.
    ///
    /// Each stride that has been set becomes a per-vertex layout. A buffer whose stride was never
    /// set gets no layout, and making a pipeline that reads it is an error.
    #[doc(alias = "MTKMetalVertexDescriptorFromModelIO")]
    pub fn to_vertex_descriptor(&self) -> VertexDescriptor {
        let mut descriptor = VertexDescriptor::new();
        for (attribute, location) in self.attributes.iter().zip(0..=u32::MAX) {
            descriptor = attribute.add_to(descriptor, location);
        }
        for (buffer_index, stride) in self.strides() {
            descriptor = descriptor.layout(buffer_index, BufferLayout::new(stride));
        }
        descriptor
    }

    /// A vertex descriptor that feeds each of a function's inputs, given as a name and a location,
    /// from the attribute of the same name.
    ///
    /// Attributes that no input names are left out, as are the layouts of buffers that only they
    /// use. So is the layout of a buffer whose stride was never set.
    ///
    /// # Errors
    ///
    /// [`VertexError::MissingAttribute`] if an input's name is not in the mesh, and
    /// [`VertexError::DuplicateLocation`] if two inputs have one location.
    ///
    /// ```
    /// use tinplate_vertex::{MeshAttribute, MeshDescriptor, VertexFormat};
    ///
    /// let mut mesh = MeshDescriptor::new();
    /// mesh.add_or_replace_attribute(MeshAttribute::new("position", VertexFormat::Float3, 0));
    /// mesh.add_or_replace_attribute(MeshAttribute::new("uv", VertexFormat::Float2, 0));
    /// mesh.set_packed_offsets();
    /// mesh.set_packed_strides();
    ///
    /// let descriptor = mesh.to_vertex_descriptor_for([("uv", 5)])?;
    /// let uv = descriptor.attributes()[0];
    /// assert_eq!((uv.location(), uv.offset()), (5, 12));
    /// assert!(mesh.to_vertex_descriptor_for([("normal", 1)]).is_err());
    /// # Ok::<(), tinplate_vertex::VertexError>(())
    /// ```
    pub fn to_vertex_descriptor_for<'a>(
        &self,
        inputs: impl IntoIterator<Item = (&'a str, u32)>,
    ) -> Result<VertexDescriptor, VertexError> {
        let mut descriptor = VertexDescriptor::new();
        let mut names = BTreeMap::new();
        for (name, location) in inputs {
            if let Some(first) = names.insert(location, name) {
                return Err(VertexError::DuplicateLocation {
                    location,
                    first: first.to_owned(),
                    second: name.to_owned(),
                });
            }
            let Some(attribute) = self.attribute_named(name) else {
                return Err(VertexError::MissingAttribute {
                    name: name.to_owned(),
                    location,
                    available: self.attributes.iter().map(|a| a.name().into()).collect(),
                });
            };
            descriptor = attribute.add_to(descriptor, location);
            if let Some(stride) = self.stride_if_set(attribute.buffer_index()) {
                descriptor = descriptor.layout(attribute.buffer_index(), BufferLayout::new(stride));
            }
        }
        Ok(descriptor)
    }

    /// The mesh descriptor from which [`to_vertex_descriptor`](Self::to_vertex_descriptor) gives
    /// `descriptor` back. Its attributes are named `location0`, `location1` and so on.
    ///
    /// # Errors
    ///
    /// Whatever a mesh descriptor cannot express is refused, not changed:
    ///
    /// - locations that do not count up from 0 ([`VertexError::LocationGap`]),
    /// - a dynamic stride ([`VertexError::DynamicStride`]),
    /// - any step but per vertex at rate 1 ([`VertexError::UnsupportedStep`]),
    /// - an index buffer ([`VertexError::UnsupportedIndexBuffer`]).
    #[doc(alias = "MTKModelIOVertexDescriptorFromMetal")]
    pub fn from_vertex_descriptor(descriptor: &VertexDescriptor) -> Result<Self, VertexError> {
        let names: Vec<_> = (0..descriptor.attributes().len())
            .map(|location| format!("location{location}"))
            .collect();
        let names: Vec<_> = names.iter().map(String::as_str).collect();
        Self::from_vertex_descriptor_with_names(descriptor, &names)
    }

    /// Like [`from_vertex_descriptor`](Self::from_vertex_descriptor), with `names[i]` as the name
    /// of the attribute at location `i`.
    ///
    /// # Errors
    ///
    /// The same, and [`VertexError::NameCountMismatch`] or [`VertexError::DuplicateName`] unless
    /// each attribute gets a name of its own.
    ///
    /// ```
    /// use tinplate_vertex::{BufferLayout, MeshDescriptor, VertexDescriptor, VertexFormat};
    ///
    /// let descriptor = VertexDescriptor::new()
    ///     .attribute(0, VertexFormat::Float3, 0, 0)
    ///     .attribute(1, VertexFormat::Half2, 12, 0)
    ///     .layout(0, BufferLayout::new(16));
    /// let names = ["position", "uv"];
    /// let mesh = MeshDescriptor::from_vertex_descriptor_with_names(&descriptor, &names)?;
    ///
    /// assert_eq!(mesh.attribute_named("uv").unwrap().offset(), 12);
    /// assert_eq!(mesh.to_vertex_descriptor(), descriptor);
    /// # Ok::<(), tinplate_vertex::VertexError>(())
    /// ```
    pub fn from_vertex_descriptor_with_names(
        descriptor: &VertexDescriptor,
        names: &[&str],
    ) -> Result<Self, VertexError> {
        let attributes = descriptor.attributes();
        if names.len() != attributes.len() {
            return Err(VertexError::NameCountMismatch {
                names: names.len(),
                attributes: attributes.len(),
            });
        }
        if let Some((buffer_index, _)) = descriptor.indices() {
            return Err(VertexError::UnsupportedIndexBuffer { buffer_index });
        }
        let mut mesh = Self::new();
        for ((attribute, &name), place) in attributes.iter().zip(names).zip(0..=u32::MAX) {
            if attribute.location() != place {
                return Err(VertexError::LocationGap {
                    location: attribute.location(),
                    missing: place,
                });
            }
            if mesh.attribute_named(name).is_some() {
                return Err(VertexError::DuplicateName { name: name.into() });
            }
            mesh.attributes.push(
                MeshAttribute::new(name, attribute.format(), attribute.buffer_index())
                    .with_offset(attribute.offset()),
            );
        }
        for (buffer_index, layout) in descriptor.layouts() {
            mesh.set_stride(buffer_index, per_vertex_stride(buffer_index, layout)?);
        }
        Ok(mesh)
    }
}

impl MeshAttribute {
    fn add_to(&self, descriptor: VertexDescriptor, location: u32) -> VertexDescriptor {
        descriptor.attribute(location, self.format(), self.offset(), self.buffer_index())
    }
}

fn per_vertex_stride(buffer_index: u32, layout: BufferLayout) -> Result<u32, VertexError> {
    match (layout.stride(), layout.step_function(), layout.step_rate()) {
        (Some(stride), StepFunction::PerVertex, 1) => Ok(stride),
        (None, ..) => Err(VertexError::DynamicStride { buffer_index }),
        (_, function, rate) => Err(VertexError::UnsupportedStep {
            buffer_index,
            function,
            rate,
        }),
    }
}
