//! Walks the node tree, and fits what it finds into the unit sphere.

use anyhow::{Context, Result, ensure};
use glam::{DMat3, DMat4, DVec3, Mat4, Quat, Vec3};
use gltf::json::{Index, Mesh, Node};
use tinplate::Winding;

use super::{Loader, find};
use crate::support::corners;

/// What an instance takes in the model and again in each frame, roughly.
const BYTES_PER_DRAW: u64 = 1024;

/// One primitive in one place.
pub struct Instance {
    /// Which of the model's primitives.
    pub primitive: usize,
    /// From its positions to the unit sphere around the whole model.
    pub positions: Mat4,
    /// The same for its normals.
    pub normals: Mat4,
    /// How its front faces run. A mirroring node reverses them.
    pub winding: Winding,
}

impl Loader<'_> {
    pub(super) fn scene(&mut self) -> Result<()> {
        let placed = self.place_primitives()?;
        ensure!(!placed.is_empty(), "its scene has no meshes");
        let points = || {
            placed.iter().flat_map(|&(primitive, matrix)| {
                let bounds = self.model.primitives[primitive].bounds;
                corners(bounds).map(move |corner| matrix.transform_point3(corner.into()))
            })
        };
        ensure!(
            points().all(|corner| corner.as_vec3().is_finite()),
            "its nodes' transforms overflow"
        );
        let least = points().fold(DVec3::INFINITY, DVec3::min);
        let greatest = points().fold(DVec3::NEG_INFINITY, DVec3::max);
        let (centre, radius) = (least.midpoint(greatest), least.distance(greatest) / 2.0);
        let scale = if radius > 0.0 { radius.recip() } else { 1.0 };
        let fit = DMat4::from_scale(DVec3::splat(scale)) * DMat4::from_translation(-centre);

        let instance = |&(primitive, matrix): &(usize, DMat4)| Instance {
            primitive,
            positions: (fit * matrix).as_mat4(),
            normals: normal_matrix(DMat3::from_mat4(matrix)),
            winding: match matrix.determinant() < 0.0 {
                true => Winding::Clockwise,
                false => Winding::CounterClockwise,
            },
        };
        self.model.half_size = ((greatest - centre) * scale).as_vec3();
        self.model.instances = placed.iter().map(instance).collect();
        Ok(())
    }

    /// Keeps its own stack, as a tree can be deeper than the thread's.
    fn place_primitives(&mut self) -> Result<Vec<(usize, DMat4)>> {
        let root = self.root;
        ensure!(!root.scenes.is_empty(), "it has no scene");
        let scene = find(&root.scenes, root.scene.unwrap_or(Index::new(0)), "scene")?;
        let mut waiting: Vec<_> = scene
            .nodes
            .iter()
            .rev()
            .map(|&node| (node, DMat4::IDENTITY))
            .collect();
        let mut is_reached = vec![false; root.nodes.len()];
        let mut loaded = vec![None; root.meshes.len()];
        let mut placed = Vec::new();

        while let Some((index, parent)) = waiting.pop() {
            let node = find(&root.nodes, index, "node")?;
            let again = std::mem::replace(&mut is_reached[index.value()], true);
            ensure!(
                !again,
                "node {index} is its own ancestor, or has two parents"
            );
            let mut matrix = parent * local_matrix(node);
            waiting.extend(
                node.children
                    .iter()
                    .flatten()
                    .rev()
                    .map(|&child| (child, matrix)),
            );

            let Some(mesh) = node.mesh else { continue };
            if node.skin.is_some() {
                self.leave_out("skinning");
                // Joints alone place a skinned mesh, so its node's transform does not count.
                matrix = DMat4::IDENTITY;
            }
            let count = find(&root.meshes, mesh, "mesh")?.primitives.len();
            let first = match loaded[mesh.value()] {
                Some(first) => first,
                None => *loaded[mesh.value()].insert(self.mesh(mesh)?),
            };
            for primitive in first..first + count {
                self.memory.spend(BYTES_PER_DRAW)?;
                self.work
                    .spend(self.model.primitives[primitive].count.into())?;
                placed.push((primitive, matrix));
            }
        }
        Ok(placed)
    }

    /// Adds a mesh's primitives to the model, and returns the index of the first.
    fn mesh(&mut self, index: Index<Mesh>) -> Result<usize> {
        let first = self.model.primitives.len();
        for (number, primitive) in self.root.meshes[index.value()]
            .primitives
            .iter()
            .enumerate()
        {
            let primitive = self
                .primitive(primitive)
                .with_context(|| format!("mesh {index}, primitive {number}"))?;
            self.model.primitives.push(primitive);
        }
        Ok(first)
    }
}

fn local_matrix(node: &Node) -> DMat4 {
    let matrix = match &node.matrix {
        Some(columns) => Mat4::from_cols_array(columns),
        None => Mat4::from_scale_rotation_translation(
            node.scale.map_or(Vec3::ONE, Vec3::from),
            Quat::from_array(node.rotation.unwrap_or_default().0),
            node.translation.unwrap_or_default().into(),
        ),
    };
    matrix.as_dmat4()
}

/// The inverse transpose up to a positive factor, which even a flattened node has.
fn normal_matrix(matrix: DMat3) -> Mat4 {
    let DMat3 {
        x_axis,
        y_axis,
        z_axis,
    } = matrix;
    let cofactors = DMat3::from_cols(
        y_axis.cross(z_axis),
        z_axis.cross(x_axis),
        x_axis.cross(y_axis),
    );
    let largest = cofactors
        .abs()
        .to_cols_array()
        .into_iter()
        .fold(f64::MIN_POSITIVE, f64::max);
    let sign = if matrix.determinant() < 0.0 {
        -1.0
    } else {
        1.0
    };
    Mat4::from_mat3((cofactors * (sign / largest)).as_mat3())
}
