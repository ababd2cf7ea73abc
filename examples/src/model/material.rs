//! The base colour of a material: its factor, texture and sampler.

use anyhow::{Context, Result};
use bytemuck::{Pod, Zeroable};
use glam::{Affine2, Vec3};
use gltf::json::material::AlphaMode;
use gltf::json::texture::{MagFilter, MinFilter, Sampler, WrappingMode};
use gltf::json::{self, Index};
use tinplate::wgpu::{AddressMode, FilterMode, MipmapFilterMode};
use tinplate::{CullMode, SamplerDescriptor};

use super::{Loader, find, valid};

/// How a primitive looks.
pub struct Material {
    /// The shader's part.
    pub factors: Factors,
    /// Which of the model's images. A material with no texture has a white one.
    pub image: usize,
    /// Which of the model's samplers.
    pub sampler: usize,
    /// Whether back faces are seen.
    pub cull_mode: CullMode,
    pub(super) uv_set: u32,
}

/// `Material` of `mesh.wgsl`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Factors {
    color: [f32; 4],
    uv_transform: [f32; 6],
    cutoff: f32,
    least_alpha: f32,
    pub(super) lighting: f32,
    padding: Vec3,
}

impl Loader<'_> {
    pub(super) fn material(&mut self, index: Option<Index<json::Material>>) -> Result<Material> {
        let Some(index) = index else {
            return self.base_color(&json::Material::default());
        };
        let material = find(&self.root.materials, index, "material")?;
        self.base_color(material)
            .with_context(|| format!("material {index}"))
    }

    fn base_color(&mut self, material: &json::Material) -> Result<Material> {
        let pbr = &material.pbr_metallic_roughness;
        if material.normal_texture.is_some()
            || material.occlusion_texture.is_some()
            || material.emissive_texture.is_some()
            || pbr.metallic_roughness_texture.is_some()
        {
            self.leave_out("textures other than base colour");
        }
        let info = pbr.base_color_texture.as_ref();
        let texture = info
            .map(|info| find(&self.root.textures, info.index, "texture"))
            .transpose()?;
        let transform = info.and_then(|info| info.extensions.as_ref()?.texture_transform.as_ref());
        let uv_transform = transform.map_or(Affine2::IDENTITY, |transform| {
            let (scale, offset) = (transform.scale.0.into(), transform.offset.0.into());
            Affine2::from_scale_angle_translation(scale, -transform.rotation.0, offset)
        });
        let (cutoff, least_alpha) = match valid(material.alpha_mode, "alphaMode")? {
            AlphaMode::Opaque => (f32::MIN, 1.0),
            AlphaMode::Mask => (material.alpha_cutoff.unwrap_or_default().0, 1.0),
            AlphaMode::Blend => (0.0, 0.0),
        };
        // The parser gives this index to a texture that has no source.
        let source = texture
            .map(|texture| texture.source)
            .filter(|source| source.value() != u32::MAX as usize);
        let uv_set = transform.and_then(|transform| transform.tex_coord);
        Ok(Material {
            factors: Factors {
                color: pbr.base_color_factor.0,
                uv_transform: uv_transform.to_cols_array(),
                cutoff,
                least_alpha,
                lighting: 1.0,
                padding: Vec3::ZERO,
            },
            image: self.image(source)?,
            sampler: self.sampler(texture.and_then(|texture| texture.sampler))?,
            cull_mode: if material.double_sided {
                CullMode::None
            } else {
                CullMode::Back
            },
            uv_set: uv_set.or(info.map(|info| info.tex_coord)).unwrap_or(0),
        })
    }

    fn sampler(&mut self, index: Option<Index<Sampler>>) -> Result<usize> {
        let sampler = match index {
            Some(index) => describe(find(&self.root.samplers, index, "sampler")?)
                .with_context(|| format!("sampler {index}"))?,
            None => describe(&Sampler::default())?,
        };
        let samplers = &mut self.model.samplers;
        Ok(*self
            .samplers
            .entry(index.map(|index| index.value()))
            .or_insert_with(|| {
                samplers.push(sampler);
                samplers.len() - 1
            }))
    }
}

fn describe(sampler: &Sampler) -> Result<SamplerDescriptor> {
    use FilterMode::{Linear, Nearest};
    let address = |mode| match mode {
        WrappingMode::ClampToEdge => AddressMode::ClampToEdge,
        WrappingMode::MirroredRepeat => AddressMode::MirrorRepeat,
        WrappingMode::Repeat => AddressMode::Repeat,
    };
    let (s, t) = (
        valid(sampler.wrap_s, "wrapS")?,
        valid(sampler.wrap_t, "wrapT")?,
    );
    let magnify = match sampler
        .mag_filter
        .map(|filter| valid(filter, "magFilter"))
        .transpose()?
    {
        Some(MagFilter::Nearest) => Nearest,
        Some(MagFilter::Linear) | None => Linear,
    };
    let (minify, levels) = match sampler
        .min_filter
        .map(|filter| valid(filter, "minFilter"))
        .transpose()?
    {
        Some(MinFilter::Nearest) => (Nearest, None),
        Some(MinFilter::Linear) => (Linear, None),
        Some(MinFilter::NearestMipmapNearest) => (Nearest, Some(MipmapFilterMode::Nearest)),
        Some(MinFilter::LinearMipmapNearest) => (Linear, Some(MipmapFilterMode::Nearest)),
        Some(MinFilter::NearestMipmapLinear) => (Nearest, Some(MipmapFilterMode::Linear)),
        Some(MinFilter::LinearMipmapLinear) | None => (Linear, Some(MipmapFilterMode::Linear)),
    };
    let descriptor = SamplerDescriptor::new()
        .address_modes(address(s), address(t), AddressMode::Repeat)
        .mag_filter(magnify)
        .min_filter(minify);
    Ok(match levels {
        Some(filter) => descriptor.mip_filter(filter),
        None => descriptor,
    })
}
