//! Translates shader variants for the back ends that the machine cannot run.
//!
//! This shows that naga can express a variant in each language. Only the SPIR-V meets a second
//! opinion: no Metal or HLSL compiler sees the other two.

use std::collections::BTreeSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::Write;
use std::process::{Command, Stdio};
use std::sync::Mutex;

use anyhow::{Context, Result, ensure};
use naga::back::{hlsl, msl, spv};
use naga::proc::{BoundsCheckPolicies, BoundsCheckPolicy};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Translation {
    /// For a machine without `spirv-val`.
    NagaOnly,
    WithSpirvVal,
}

impl Translation {
    pub(super) const NAMES: [(&str, Self); 2] =
        [("naga", Self::NagaOnly), ("spirv-val", Self::WithSpirvVal)];
}

/// The bounds checks change what the writers emit, and wgpu turns them on.
const BOUNDS_CHECKS: BoundsCheckPolicies = BoundsCheckPolicies {
    index: BoundsCheckPolicy::Restrict,
    buffer: BoundsCheckPolicy::Restrict,
    image_load: BoundsCheckPolicy::Restrict,
    binding_array: BoundsCheckPolicy::Unchecked,
};

/// Hashes of the variants that have passed: cases make the same one on device after device.
static PASSED: Mutex<BTreeSet<u64>> = Mutex::new(BTreeSet::new());

fn passed() -> std::sync::MutexGuard<'static, BTreeSet<u64>> {
    PASSED.lock().expect("its holders do not panic")
}

/// How many distinct variants this process has translated.
pub(super) fn count() -> usize {
    passed().len()
}

/// naga's writers recurse, and some cases run the longest expressions on a small stack.
pub(super) fn translate(module: &naga::Module, translation: Translation) -> Result<()> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(256 << 20);
        let thread = thread.spawn_scoped(scope, || translate_here(module, translation))?;
        let outcome = thread.join();
        outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

fn translate_here(module: &naga::Module, translation: Translation) -> Result<()> {
    let info = Validator::new(ValidationFlags::all(), Capabilities::all())
        .validate(module)
        .context("naga's validator refused it")?;
    let spirv = to_spirv(module, &info).context("translating it to SPIR-V failed")?;
    let mut hasher = DefaultHasher::new();
    spirv.hash(&mut hasher);
    if passed().contains(&hasher.finish()) {
        return Ok(());
    }
    to_msl(module, &info).context("translating it to MSL failed")?;
    to_hlsl(module, &info).context("translating it to HLSL failed")?;
    if translation == Translation::WithSpirvVal {
        run_spirv_val(&spirv)?;
    }
    passed().insert(hasher.finish());
    Ok(())
}

fn to_msl(module: &naga::Module, info: &ModuleInfo) -> Result<()> {
    let options = msl::Options {
        lang_version: (2, 4),
        bounds_check_policies: BOUNDS_CHECKS,
        ..Default::default()
    };
    let (_, written) = msl::write_string(module, info, &options, &Default::default())?;
    // The writer leaves out an entry point that it cannot express, and says so only here.
    for entry_point in written.entry_point_names {
        entry_point?;
    }
    Ok(())
}

fn to_hlsl(module: &naga::Module, info: &ModuleInfo) -> Result<()> {
    let options = hlsl::Options {
        // The first with 16-bit types.
        shader_model: hlsl::ShaderModel::V6_2,
        ..Default::default()
    };
    let (mut text, pipeline) = (String::new(), hlsl::PipelineOptions::default());
    let written = hlsl::Writer::new(&mut text, &options, &pipeline).write(module, info, None)?;
    for entry_point in written.entry_point_names {
        entry_point?;
    }
    Ok(())
}

fn to_spirv(module: &naga::Module, info: &ModuleInfo) -> Result<Vec<u32>> {
    let options = spv::Options {
        lang_version: (1, 3),
        bounds_check_policies: BOUNDS_CHECKS,
        ..Default::default()
    };
    Ok(spv::write_vec(module, info, &options, None)?)
}

fn run_spirv_val(words: &[u32]) -> Result<()> {
    let mut child = Command::new("spirv-val")
        .args(["--target-env", "vulkan1.1", "-"])
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .context("could not start spirv-val")?;
    let mut input = child.stdin.take().expect("it was asked for");
    let written = input.write_all(bytemuck::cast_slice(words));
    drop(input);
    let output = child.wait_with_output()?;
    let message = String::from_utf8_lossy(&output.stderr);
    ensure!(output.status.success(), "spirv-val refused it: {message}");
    written.context("could not write to spirv-val")
}
