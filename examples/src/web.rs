//! The built-in scene on a canvas. `web/index.html` drives it.

use tinplate::wgpu::web_sys::HtmlCanvasElement;
use tinplate::{Device, Surface, SurfaceDescriptor};
use wasm_bindgen::prelude::*;

use crate::demos::scene::Scene;
use crate::support::{Demo, Frame, Orbit};

/// The scene, and the canvas that it is drawn on.
#[wasm_bindgen]
pub struct CanvasDemo {
    device: Device,
    surface: Surface,
    scene: Scene,
}

#[wasm_bindgen]
impl CanvasDemo {
    /// Opens a device, and takes over the canvas.
    pub async fn open(canvas: HtmlCanvasElement) -> Result<Self, JsError> {
        let device = Device::system_default_async().await?;
        let descriptor = SurfaceDescriptor::new(canvas.width(), canvas.height()).srgb(true);
        let surface = device.new_canvas_surface(canvas, &descriptor)?;
        let scene = Scene::new(&device, surface.format()).map_err(to_js)?;
        Ok(Self {
            device,
            surface,
            scene,
        })
    }

    /// Draws a frame and waits for it, so that frames never pile up behind a slow GPU.
    pub async fn draw(&mut self, width: u32, height: u32, time: f32) -> Result<(), JsError> {
        let most = self.device.limits().max_texture_dimension_2d;
        self.surface
            .resize(width.clamp(1, most), height.clamp(1, most));
        let drawable = self.surface.next_drawable()?;
        let frame = Frame {
            target: drawable.texture(),
            time,
            orbit: Orbit::default(),
        };
        self.scene.draw(&frame).map_err(to_js)?;

        let mut commands = self.device.new_command_queue().new_command_buffer();
        commands.present_drawable(drawable);
        Ok(commands.commit()?.wait_until_completed_async().await?)
    }
}

fn to_js(error: anyhow::Error) -> JsError {
    JsError::new(&format!("{error:#}"))
}
