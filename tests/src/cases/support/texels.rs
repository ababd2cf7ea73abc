//! A texture with a copy on the host, for checking uploads, read-backs and copies byte by byte.

use anyhow::{Result, ensure};
use fastrand::Rng;
use tinplate::wgpu::{TextureFormat, TextureViewDimension};
use tinplate::{Device, Region, Texture, TextureDescriptor};

pub fn random_bytes(rng: &mut Rng, count: usize) -> Vec<u8> {
    (0..count).map(|_| rng.u8(1..)).collect()
}

/// One texture of each type, with odd sizes and every mip level.
pub fn every_type(format: TextureFormat) -> [TextureDescriptor; 6] {
    [
        TextureDescriptor::new_1d(format, 13),
        TextureDescriptor::new_2d(format, 67, 5),
        TextureDescriptor::new_2d_array(format, 7, 10, 3),
        TextureDescriptor::new_cube(format, 6),
        TextureDescriptor::new_cube_array(format, 5, 2),
        TextureDescriptor::new_3d(format, 5, 6, 7),
    ]
    .map(TextureDescriptor::mipmapped)
}

/// A [`Region`] whose numbers can be read.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub level: u32,
    pub origin: [u32; 3],
    pub size: [u32; 3],
}

impl Block {
    pub fn region(self) -> Region {
        Region::new_3d(self.origin, self.size).level(self.level)
    }
}

/// The size of a level, worked out from that of the first.
pub fn level_size(texture: &Texture, level: u32) -> [u32; 3] {
    let size = texture.size();
    let is_volume = texture.texture_type() == TextureViewDimension::D3;
    let halved = |axis: u32| (axis >> level).max(1);
    let depth = if is_volume {
        halved(size.depth)
    } else {
        size.depth
    };
    [halved(size.width), halved(size.height), depth]
}

/// A texture, and the bytes that each of its levels should hold.
pub struct Mirror {
    pub texture: Texture,
    pub texel_bytes: usize,
    levels: Vec<Vec<u8>>,
}

impl Mirror {
    /// Makes the texture and fills it with random bytes.
    pub fn new(device: &Device, descriptor: &TextureDescriptor, rng: &mut Rng) -> Result<Self> {
        let texture = device.new_texture(descriptor)?;
        let texel_bytes = texture.format().block_copy_size(None).unwrap_or(0) as usize;
        let mut levels = Vec::new();
        for level in 0..texture.mipmap_level_count() {
            let texels: u32 = level_size(&texture, level).iter().product();
            let bytes = random_bytes(rng, texels as usize * texel_bytes);
            texture.replace_region(texture.region(level), &bytes)?;
            levels.push(bytes);
        }
        Ok(Self {
            texture,
            texel_bytes,
            levels,
        })
    }

    /// Some texels of some level, at most `most` of them along each axis.
    pub fn random_block(&self, rng: &mut Rng, most: [u32; 3]) -> Block {
        let level = rng.u32(..self.texture.mipmap_level_count().min(3));
        let whole = level_size(&self.texture, level);
        let size = [0, 1, 2].map(|axis| rng.u32(1..=whole[axis].min(most[axis])));
        let origin = [0, 1, 2].map(|axis| rng.u32(..=whole[axis] - size[axis]));
        Block {
            level,
            origin,
            size,
        }
    }

    /// Where each byte of a block is in its level.
    fn places(&self, block: Block) -> Vec<usize> {
        let [width, height, _] = level_size(&self.texture, block.level);
        let along = |axis: usize| block.origin[axis]..block.origin[axis] + block.size[axis];
        let rows = along(2).flat_map(|z| along(1).map(move |y| z * height + y));
        let texels = rows.flat_map(|row| along(0).map(move |x| (row * width + x) as usize));
        let bytes = self.texel_bytes;
        texels
            .flat_map(|texel| texel * bytes..(texel + 1) * bytes)
            .collect()
    }

    /// What a block should hold, in tight rows.
    pub fn get(&self, block: Block) -> Vec<u8> {
        let level = &self.levels[block.level as usize];
        self.places(block)
            .iter()
            .map(|&place| level[place])
            .collect()
    }

    /// Notes what a block should now hold.
    pub fn set(&mut self, block: Block, bytes: &[u8]) {
        for (place, &byte) in self.places(block).into_iter().zip(bytes) {
            self.levels[block.level as usize][place] = byte;
        }
    }

    pub async fn check(&self) -> Result<()> {
        let texture = &self.texture;
        for (level, expected) in (0..).zip(&self.levels) {
            let found = texture
                .read_region_async::<u8>(texture.region(level))
                .await?;
            ensure!(
                found == *expected,
                "level {level} of {texture:?} holds other bytes"
            );
        }
        Ok(())
    }
}
