//! A canvas, as the screen of the surface cases.

use anyhow::Result;
use js_sys::Uint8Array;
use tinplate::{Device, Surface, SurfaceDescriptor};
use wasm_bindgen::{JsCast, JsValue};

use super::script;

pub struct Screen {
    pub device: Device,
    canvas: JsValue,
}

impl Screen {
    pub async fn open(device: Device) -> Result<Self> {
        let canvas = script("return document.createElement('canvas');", &JsValue::NULL)?;
        Ok(Self { device, canvas })
    }

    pub fn surface(&self, descriptor: &SurfaceDescriptor) -> tinplate::Result<Surface> {
        self.device
            .new_canvas_surface(self.canvas.clone().unchecked_into(), descriptor)
    }

    /// Changes its size, and does not tell the surface.
    pub fn resize(&self, width: u32, height: u32) -> Result<()> {
        script(
            &format!("given.width = {width}; given.height = {height};"),
            &self.canvas,
        )
        .map(drop)
    }

    /// Takes the canvas away from the device, so that it throws when asked for a texture.
    pub fn lose(&self) -> Result<()> {
        script("given.getContext('webgpu').unconfigure();", &self.canvas).map(drop)
    }

    /// Checks the red, green and blue of its top left corner, as the page sees them.
    pub fn look(
        &self,
        [width, height]: [u32; 2],
        check: impl Fn(Vec<[u8; 3]>) -> Result<()>,
    ) -> Result<()> {
        let read = format!(
            "const copy = new OffscreenCanvas({width}, {height}).getContext('2d');
            copy.drawImage(given, 0, 0);
            return copy.getImageData(0, 0, {width}, {height}).data;"
        );
        let bytes = Uint8Array::new(&script(&read, &self.canvas)?).to_vec();
        check(
            bytes
                .chunks(4)
                .map(|pixel| [pixel[0], pixel[1], pixel[2]])
                .collect(),
        )
    }
}
