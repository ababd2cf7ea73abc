//! Every glTF 2 file of Debian's assimp-testmodels is drawn, or refused with its cause.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use tinplate_demo::model::Model;

use crate::broken::check_refusal;
use crate::document::{coverage, draw};

pub const FOLDER: &str = "/usr/share/assimp/models/glTF2";

/// Part of a path, and why the files that have it are refused.
const REFUSED: [(&str, &str); 10] = [
    ("BoxWithInfinites", "not finite"),
    ("draco", "KHR_draco_mesh_compression"),
    ("IndexOutOfRange", "but only 24 vertices"),
    ("MissingBin", "cannot read \"BoxTextured0.bin\""),
    ("NoScene", "it has no scene"),
    ("RecursiveNodes", "its own ancestor"),
    ("SceneWithoutNodes", "missing field `nodes`"),
    ("SchemaFailures", "invalid type"),
    ("techniqueWebGL", "KHR_technique_webgl"),
    ("wrongTypes", "invalid type"),
];

crate::tests! { assimp_models_are_drawn_or_refused }

fn models(folder: &Path, found: &mut Vec<PathBuf>) -> Result<()> {
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_dir() {
            models(&path, found)?;
        } else if path
            .extension()
            .is_some_and(|end| end == "gltf" || end == "glb")
        {
            found.push(path);
        }
    }
    Ok(())
}

/// Returns whether it was drawn.
fn check(path: &Path) -> Result<bool> {
    let name = path.to_string_lossy();
    if let Some((_, cause)) = REFUSED.iter().find(|(part, _)| name.contains(part)) {
        return check_refusal(Model::load(path), cause).map(|()| false);
    }
    let model = Model::load(path)?;
    if name.ends_with("2CylinderEngine.glb") {
        assert_eq!((model.primitives.len(), model.buffers.len()), (34, 1));
    }
    let covered = coverage(&draw(model)?);
    ensure!(
        (0.03..0.9).contains(&covered),
        "it covers {covered} of the picture"
    );
    Ok(true)
}

fn assimp_models_are_drawn_or_refused(_: &Path) -> Result<()> {
    let (mut paths, mut drawn) = (Vec::new(), 0);
    models(Path::new(FOLDER), &mut paths)?;
    for path in &paths {
        drawn += usize::from(check(path).with_context(|| path.display().to_string())?);
    }
    println!(
        "assimp-testmodels: {drawn} drawn, {} refused",
        paths.len() - drawn
    );
    ensure!(drawn > 0, "{FOLDER} has no models");
    Ok(())
}
