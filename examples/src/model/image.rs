//! Decodes PNG and JPEG, after checking the size that their headers give.

use std::io::Cursor;

use anyhow::{Context, Result, bail, ensure};
use gltf::json::{self, Index};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::{colorspace::ColorSpace, options::DecoderOptions};

use super::{Loader, find};

/// The side of the largest texture that every WebGPU device has.
const LARGEST: u32 = 8192;

/// A decoded image.
pub struct Image {
    /// In pixels.
    pub width: u32,
    /// In pixels.
    pub height: u32,
    /// Four bytes a pixel, the top row first.
    pub rgba: Vec<u8>,
}

impl Loader<'_> {
    /// Returns its index in the model. No image is a white one.
    pub(super) fn image(&mut self, index: Option<Index<json::Image>>) -> Result<usize> {
        let key = index.map(|index| index.value());
        if let Some(&loaded) = self.images.get(&key) {
            return Ok(loaded);
        }
        let image = match index {
            Some(index) => {
                let image = find(&self.root.images, index, "image")?;
                self.decode(image)
                    .with_context(|| format!("image {index}"))?
            }
            None => Image {
                width: 1,
                height: 1,
                rgba: vec![255; 4],
            },
        };
        self.model.images.push(image);
        Ok(*self
            .images
            .entry(key)
            .or_insert(self.model.images.len() - 1))
    }

    fn decode(&mut self, image: &json::Image) -> Result<Image> {
        let bytes = match (&image.uri, image.buffer_view) {
            (Some(uri), _) => self.fetch(uri, None)?,
            (None, Some(view)) => self.view(view)?.to_vec(),
            (None, None) => bail!("it has neither a uri nor a bufferView"),
        };
        self.memory.spend(bytes.len() as u64)?;
        let rgba;
        let (width, height);
        if bytes.starts_with(b"\x89PNG") {
            let mut decoder = png::Decoder::new(Cursor::new(&bytes));
            (width, height) = decoder
                .read_header_info()
                .context("its PNG is broken")?
                .size();
            self.allow(width, height)?;
            rgba = tinplate::testing::Image::from_png(&bytes)?
                .pixels()
                .as_flattened()
                .to_vec();
        } else if bytes.starts_with(b"\xff\xd8") {
            let options = DecoderOptions::default().jpeg_set_out_colorspace(ColorSpace::RGBA);
            let mut decoder = JpegDecoder::new_with_options(Cursor::new(&bytes), options);
            decoder.decode_headers().context("its JPEG is broken")?;
            let info = decoder.info().context("its JPEG has no size")?;
            (width, height) = (info.width.into(), info.height.into());
            self.allow(width, height)?;
            rgba = decoder.decode().context("its JPEG is broken")?;
        } else {
            bail!("it is neither a PNG nor a JPEG");
        }
        Ok(Image {
            width,
            height,
            rgba,
        })
    }

    fn allow(&mut self, width: u32, height: u32) -> Result<()> {
        ensure!(
            width.max(height) <= LARGEST,
            "it is {width} x {height} pixels, and a side may be {LARGEST}"
        );
        self.memory.spend(u64::from(width * height) * 4)
    }
}
