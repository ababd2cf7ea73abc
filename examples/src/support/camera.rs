//! A camera that orbits a point.

use bytemuck::{Pod, Zeroable};
use glam::{Mat4, Quat, Vec3, vec2};

use super::Frame;

/// The tangent of half the field of view, across the frame's shorter side.
const SPREAD: f32 = 0.3;
/// Just short of straight up, where "up" would have no direction on the screen.
const STEEPEST: f32 = 1.55;

/// Where a demo puts its camera.
#[derive(Clone, Copy)]
pub struct View {
    /// The point in the middle of the frame.
    pub centre: Vec3,
    /// The radius of the sphere around it that just fits the frame.
    pub radius: f32,
    /// The turn from +z towards +x, in radians.
    pub yaw: f32,
    /// The rise above the horizon, in radians.
    pub pitch: f32,
}

/// The user's changes to a [`View`].
#[derive(Clone, Copy, Default)]
pub struct Orbit {
    yaw: f32,
    pitch: f32,
    /// How many times the distance has been doubled.
    retreat: f32,
}

impl Orbit {
    /// Follows a drag of this many pixels.
    pub fn drag(&mut self, right: f32, down: f32) {
        self.yaw -= right * 0.008;
        self.pitch = (self.pitch + down * 0.008).clamp(-2.0, 2.0);
    }

    /// Moves closer by this many steps of a mouse wheel.
    pub fn zoom(&mut self, steps: f32) {
        self.retreat = (self.retreat - steps * 0.15).clamp(-4.0, 3.0);
    }
}

/// `Camera` of `camera.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Camera {
    /// From the world to clip space.
    pub view_projection: Mat4,
    /// Its place in the world.
    pub eye: Vec3,
    /// The frame's time.
    pub time: f32,
}

impl Frame<'_> {
    /// The width over the height.
    pub fn aspect(&self) -> f32 {
        self.target.width() as f32 / self.target.height() as f32
    }

    /// Gives the view the radius at which a box around its centre just fits this frame.
    pub fn fit(&self, view: View, half_size: Vec3) -> View {
        let spread = vec2(self.aspect(), 1.0) / self.aspect().min(1.0) * SPREAD * 0.92;
        let distance = corners([-half_size, half_size])
            .map(|corner| turn(view.yaw, view.pitch).inverse() * corner)
            .map(|seen| seen.z + (seen.truncate().abs() / spread).max_element())
            .fold(view.radius, f32::max);
        View {
            radius: distance * SPREAD.atan().sin(),
            ..view
        }
    }

    /// The camera for this view, as the user has moved it.
    pub fn camera(&self, view: View) -> Camera {
        let pitch = (view.pitch + self.orbit.pitch).clamp(-STEEPEST, STEEPEST);
        let distance = view.radius / SPREAD.atan().sin() * self.orbit.retreat.exp2();
        let eye = view.centre + turn(view.yaw + self.orbit.yaw, pitch) * Vec3::Z * distance;

        let vertical = 2.0 * (SPREAD / self.aspect().min(1.0)).atan();
        let (near, far) = (distance * 0.05, distance + view.radius * 20.0);
        Camera {
            view_projection: Mat4::perspective_rh(vertical, self.aspect(), near, far)
                * Mat4::look_at_rh(eye, view.centre, Vec3::Y),
            eye,
            time: self.time,
        }
    }
}

fn turn(yaw: f32, pitch: f32) -> Quat {
    Quat::from_rotation_y(yaw) * Quat::from_rotation_x(-pitch)
}

/// The eight corners of the box between two.
pub fn corners([a, b]: [Vec3; 2]) -> impl Iterator<Item = Vec3> {
    (0..8).map(move |bits| Vec3::select([1, 2, 4].map(|bit| bits & bit != 0).into(), a, b))
}
