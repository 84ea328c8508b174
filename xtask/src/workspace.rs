//! The packages of the workspace, as cargo sees them.

use serde_json::Value;

use crate::cargo::Platform;
use crate::{Result, folders, process};

pub struct Package {
    pub name: String,
    pub version: String,
    pub is_published: bool,
    pub features: Vec<String>,
}

pub fn packages() -> Result<Vec<Package>> {
    let mut cargo = Platform::Host.cargo("metadata")?;
    cargo.args(["--no-deps", "--format-version=1"]);
    let output = process::output_of(cargo.current_dir(folders::workspace()))?;
    let metadata: Value = serde_json::from_str(&output)?;
    let read = |package: &Value| {
        Some(Package {
            name: package["name"].as_str()?.to_owned(),
            version: package["version"].as_str()?.to_owned(),
            is_published: package["publish"].is_null(),
            features: package["features"].as_object()?.keys().cloned().collect(),
        })
    };
    let packages = metadata["packages"].as_array();
    let packages = packages.and_then(|all| all.iter().map(read).collect());
    packages.ok_or_else(|| "cargo metadata printed something unexpected".into())
}
