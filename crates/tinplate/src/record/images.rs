//! Checks textures and samplers against the arguments that they are bound to.

use naga::{ImageClass, ScalarKind, StorageAccess, TypeInner};
use wgpu::{TextureFormatFeatureFlags as Flags, TextureSampleType, TextureUsages};

use super::Recording;
use super::table::Table;
use crate::error::{ensure, error};
use crate::pipeline::{ImageSlot, Signature, view_dimension};
use crate::resource::Subresources;
use crate::{ArgumentKind, Result, Texture};

/// Appends the number of each of the pipeline's textures and samplers.
pub(super) fn record(
    recording: &mut Recording,
    pipeline: u32,
    tables: &[Table; 2],
    attachments: &[Subresources],
) -> Result<()> {
    let signature = &recording.pipelines[pipeline].signature;
    let start = recording.images.len();
    for slot in &signature.images {
        let empty = || {
            error!(
                EmptySlot,
                "{slot} is empty; bind one at index {}", slot.index
            )
        };
        let table = &tables[slot.stage];
        let number = if let TypeInner::Sampler { comparison } = slot.ty {
            let number = table.samplers[slot.index].ok_or_else(empty)?;
            let sampler = &recording.samplers[number];
            ensure!(
                sampler.0.compares == comparison,
                TypeMismatch,
                "{slot} is a {}, so {sampler} must be made {} a compare_function",
                slot.argument.data_type().name(),
                if comparison { "with" } else { "without" }
            );
            number
        } else {
            let number = table.textures[slot.index].ok_or_else(empty)?;
            let texture = &recording.textures[number];
            check_texture(slot, texture)?;
            let is_attached = |attachment: &Subresources| {
                attachment.raw == texture.0.shape.part.raw
                    && attachment.overlaps(&bound_part(slot, texture))
            };
            ensure!(
                !attachments.iter().any(is_attached),
                UsageConflict,
                "{texture} is at {slot} and is also an attachment of the pass; render to another \
                 texture, or bind a view of other levels or slices"
            );
            number
        };
        recording.images.push(number);
    }

    let numbers = &recording.images[start..];
    for &(texture_slot, sampler_slot) in &signature.sampled {
        let (texture, sampler) = (
            &recording.textures[numbers[texture_slot]],
            &recording.samplers[numbers[sampler_slot]],
        );
        ensure!(
            !sampler.0.filters || sampler.0.compares || texture.is_filterable(),
            TypeMismatch,
            "{sampler} at {} has a linear filter, but {texture} at {} is {:?}, which the device \
             cannot filter; use a sampler with only nearest filters, or another format",
            signature.images[sampler_slot],
            signature.images[texture_slot],
            texture.format()
        );
    }
    if recording.device.capabilities().is_opengl() {
        check_for_opengl(recording, signature, numbers)?;
    }
    if signature.writes_textures {
        check_writes(recording, signature, numbers)?;
    }
    Ok(())
}

fn bound_part(slot: &ImageSlot, texture: &Texture) -> Subresources {
    match slot.argument.kind() {
        ArgumentKind::StorageTexture => texture.0.shape.part.first_level(),
        _ => texture.0.shape.part.clone(),
    }
}

#[inline]
fn check_texture(slot: &ImageSlot, texture: &Texture) -> Result<()> {
    let TypeInner::Image {
        dim,
        arrayed,
        class,
    } = slot.ty
    else {
        return Ok(());
    };
    let view = &*texture.0;
    let reads_as = match (class, view.sample_type) {
        (ImageClass::Storage { format, .. }, _) => {
            wgpu_naga_bridge::map_storage_format_from_naga(format) == texture.format()
        }
        (ImageClass::Depth { .. }, found) => found == Some(TextureSampleType::Depth),
        (ImageClass::Sampled { kind, .. }, Some(found)) => match found {
            TextureSampleType::Uint => kind == ScalarKind::Uint,
            TextureSampleType::Sint => kind == ScalarKind::Sint,
            TextureSampleType::Float { .. } | TextureSampleType::Depth => kind == ScalarKind::Float,
        },
        _ => false,
    };
    ensure!(
        reads_as
            && view_dimension(dim, arrayed) == texture.texture_type()
            && class.is_multisampled() == (view.sample_count > 1),
        TypeMismatch,
        "{slot} is a {}, but {texture} is {:?} and {:?}, with a sample count of {}; bind a texture \
         or view that matches",
        slot.argument.data_type().name(),
        texture.texture_type(),
        texture.format(),
        view.sample_count
    );
    ensure!(
        view.bindable,
        Unsupported,
        "{texture} at {slot} is a view of some slices or of another type, which this device cannot \
         bind; bind the whole texture, or copy the slices to a texture of their own"
    );
    let ImageClass::Storage { access, .. } = class else {
        return texture.require(TextureUsages::TEXTURE_BINDING, slot);
    };
    texture.require(TextureUsages::STORAGE_BINDING, slot)?;
    let needed = match access {
        StorageAccess::LOAD => Flags::STORAGE_READ_ONLY,
        StorageAccess::STORE => Flags::STORAGE_WRITE_ONLY,
        _ => Flags::STORAGE_READ_WRITE,
    };
    ensure!(
        view.flags.contains(needed),
        Unsupported,
        "{slot} is a {}, an access that the device lacks for {:?}; read one texture and write another",
        slot.argument.data_type().name(),
        texture.format()
    );
    Ok(())
}

/// Unlike buffers, textures cannot be merged into one binding, so WebGPU's rule stands.
fn check_writes(recording: &Recording, signature: &Signature, numbers: &[u32]) -> Result<()> {
    let textures = textures(recording, signature, numbers);
    for (position, &(slot, texture)) in textures.iter().enumerate() {
        for &(other_slot, other) in &textures[..position] {
            ensure!(
                !((slot.writes() || other_slot.writes())
                    && bound_part(slot, texture).overlaps(&bound_part(other_slot, other))),
                UsageConflict,
                "{texture} is at both {other_slot} and {slot}, and one of them writes it; use one \
                 read_write argument, two textures, or views of different levels"
            );
        }
    }
    Ok(())
}

fn check_for_opengl(recording: &Recording, signature: &Signature, numbers: &[u32]) -> Result<()> {
    let mut sampled = Vec::<(&ImageSlot, &Texture)>::new();
    for (slot, texture) in textures(recording, signature, numbers) {
        let is_storage = slot.argument.kind() == ArgumentKind::StorageTexture;
        texture.check_opengl_binding(slot, is_storage)?;
        if is_storage {
            continue;
        }
        for (other_slot, other) in &sampled {
            ensure!(
                !texture.has_other_levels_than(other),
                Unsupported,
                "{other_slot} and {slot} are views of different levels of {texture}, but OpenGL \
                 has one range for both; bind the whole texture, and choose levels in the shader"
            );
        }
        sampled.push((slot, texture));
    }
    Ok(())
}

/// Each texture of a command, with its slot.
fn textures<'a>(
    recording: &'a Recording,
    signature: &'a Signature,
    numbers: &[u32],
) -> Vec<(&'a ImageSlot, &'a Texture)> {
    let slots = signature.images.iter().zip(numbers);
    slots
        .filter(|(slot, _)| slot.argument.kind() != ArgumentKind::Sampler)
        .map(|(slot, &number)| (slot, &recording.textures[number]))
        .collect()
}
