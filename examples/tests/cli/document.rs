//! Writes small glTF files, and draws them.

use std::fs;
use std::path::Path;
use std::rc::Rc;

use anyhow::Result;
use bytemuck::{NoUninit, cast_slice};
use serde_json::{Value, json};
use tinplate::testing::{Image, shared_device};
use tinplate_demo::demos::mesh::Mesh;
use tinplate_demo::model::Model;
use tinplate_demo::support::{PICTURE_FORMAT, still};

pub const BYTE: u32 = 5120;
pub const UNSIGNED_BYTE: u32 = 5121;
pub const SHORT: u32 = 5122;
pub const UNSIGNED_SHORT: u32 = 5123;
pub const UNSIGNED_INT: u32 = 5125;
pub const FLOAT: u32 = 5126;

/// Counter-clockwise from the bottom left.
pub const CORNERS: [[f32; 3]; 4] = [[-1., -1., 0.], [1., -1., 0.], [1., 1., 0.], [-1., 1., 0.]];
pub const UVS: [[f32; 2]; 4] = [[0., 1.], [1., 1.], [1., 0.], [0., 0.]];
pub const TRIANGLES: [u16; 6] = [0, 1, 2, 0, 2, 3];
pub const RED: [u8; 4] = [255, 0, 0, 255];
pub const GREEN: [u8; 4] = [0, 255, 0, 255];
pub const BLUE: [u8; 4] = [0, 0, 255, 255];
pub const YELLOW: [u8; 4] = [255, 255, 0, 255];

/// A file of one primitive and one buffer.
#[derive(Clone)]
pub struct Document {
    pub json: Value,
    pub buffer: Vec<u8>,
}

impl Document {
    /// A white square, with no normals. Accessor 0 has its positions and 1 its indices.
    pub fn square() -> Self {
        let json = json!({
            "asset": { "version": "2.0" },
            "scenes": [{ "nodes": [0] }],
            "nodes": [{ "mesh": 0 }],
            "meshes": [{ "primitives": [{ "attributes": {} }] }],
            "accessors": [],
            "bufferViews": [],
            "buffers": [{}],
        });
        let mut document = Self {
            json,
            buffer: Vec::new(),
        };
        document.attribute("POSITION", &CORNERS, FLOAT, "VEC3");
        document.indices(&TRIANGLES, UNSIGNED_SHORT);
        document
    }

    /// The square with normals, and with red and green above blue and yellow.
    pub fn textured() -> Result<Self> {
        let mut document = Self::square();
        document.attribute("NORMAL", &[[0f32, 0., 1.]; 4], FLOAT, "VEC3");
        document.attribute("TEXCOORD_0", &UVS, FLOAT, "VEC2");
        document.primitive()["material"] = json!(0);
        let png = Image::new(2, 2, vec![RED, GREEN, BLUE, YELLOW])?.to_png()?;
        let json = &mut document.json;
        json["materials"] =
            json!([{ "pbrMetallicRoughness": { "baseColorTexture": { "index": 0 } } }]);
        json["textures"] = json!([{ "source": 0, "sampler": 0 }]);
        json["samplers"] =
            json!([{ "magFilter": 9728, "minFilter": 9728, "wrapS": 33071, "wrapT": 33071 }]);
        json["images"] = json!([{ "uri": data_uri(&png) }]);
        Ok(document)
    }

    pub fn primitive(&mut self) -> &mut Value {
        &mut self.json["meshes"][0]["primitives"][0]
    }

    /// Adds to a top-level list, and returns the index.
    pub fn push(&mut self, list: &str, item: Value) -> usize {
        let list = self.json[list].as_array_mut().expect("it is a list");
        list.push(item);
        list.len() - 1
    }

    /// Adds a buffer view, after some junk.
    pub fn view<T: NoUninit>(&mut self, data: &[T]) -> usize {
        let offset = self.buffer.len().next_multiple_of(4) + 4;
        self.buffer.resize(offset, 0x7b);
        self.buffer.extend(cast_slice(data));
        self.json["buffers"][0]["byteLength"] = json!(self.buffer.len());
        self.push(
            "bufferViews",
            json!({ "buffer": 0, "byteOffset": offset, "byteLength": size_of_val(data) }),
        )
    }

    fn accessor<T: NoUninit>(&mut self, data: &[T], component: u32, shape: &str) -> usize {
        let view = self.view(data);
        self.push("accessors", json!({ "bufferView": view, "count": data.len(), "componentType": component, "type": shape }))
    }

    /// Sets an attribute, and returns its accessor.
    pub fn attribute<T: NoUninit>(
        &mut self,
        name: &str,
        data: &[T],
        component: u32,
        shape: &str,
    ) -> &mut Value {
        let index = self.accessor(data, component, shape);
        self.primitive()["attributes"][name] = json!(index);
        &mut self.json["accessors"][index]
    }

    pub fn indices<T: NoUninit>(&mut self, data: &[T], component: u32) {
        self.primitive()["indices"] = json!(self.accessor(data, component, "SCALAR"));
    }

    /// As a .gltf, with the buffer embedded unless it has been given a URI.
    pub fn text(&self) -> String {
        let mut json = self.json.clone();
        if json["buffers"][0]["uri"].is_null() {
            json["buffers"][0]["uri"] = json!(data_uri(&self.buffer));
        }
        format!("{json:#}")
    }

    pub fn glb(&self) -> Vec<u8> {
        let chunk = |mut data: Vec<u8>, kind: &[u8], padding| {
            data.resize(data.len().next_multiple_of(4), padding);
            [&(data.len() as u32).to_le_bytes(), kind, &data].concat()
        };
        let json = chunk(self.json.to_string().into(), b"JSON", b' ');
        let binary = chunk(self.buffer.clone(), b"BIN\0", 0);
        let length = (12 + json.len() + binary.len()) as u32;
        [
            &b"glTF\x02\0\0\0"[..],
            &length.to_le_bytes(),
            &json,
            &binary,
        ]
        .concat()
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        Ok(fs::write(path, self.text())?)
    }
}

pub fn data_uri(bytes: &[u8]) -> String {
    format!(
        "data:application/octet-stream;base64,{}",
        data_encoding::BASE64.encode(bytes)
    )
}

/// Saves a file's bytes, and loads them.
pub fn load(folder: &Path, bytes: impl AsRef<[u8]>) -> Result<Model> {
    let path = folder.join("model");
    fs::write(&path, bytes)?;
    Model::load(&path)
}

/// A picture of 64 by 64 pixels.
pub fn draw(model: Model) -> Result<Image> {
    let device = shared_device()?;
    let mut demo = Mesh::new(&device, PICTURE_FORMAT, Rc::new(model))?;
    Ok(Image::from_texture(&still(
        &device,
        &mut demo,
        [64, 64],
        0.0,
    )?)?)
}

/// The share of the pixels that are unlike the top left one.
pub fn coverage(image: &Image) -> f32 {
    let pixels = image.pixels();
    pixels.iter().filter(|&pixel| *pixel != pixels[0]).count() as f32 / pixels.len() as f32
}
