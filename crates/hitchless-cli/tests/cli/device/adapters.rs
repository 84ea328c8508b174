//! `hitchless adapters`, and how the other commands choose one.

use super::{BACKEND, on_device, project};
use crate::program::Folder;

#[test]
fn an_adapter_has_an_identity_and_opens_by_its_index() {
    let folder = project();
    let adapter = &on_device(&folder, "adapters", 0)["adapters"][0];
    assert_eq!(adapter["backend"], BACKEND);
    assert_eq!(adapter["identity"].as_str().unwrap().len(), 32);
    assert_ne!(adapter["driver_version"], "");
    let line = format!(
        "build pipelines.toml --cache c --adapter {}",
        adapter["index"]
    );
    assert_eq!(folder.json(&line, 0)["adapter"], adapter["name"]);
}

#[test]
fn an_unknown_adapter_fails_by_name() {
    let result = project().json("build pipelines.toml --cache c --adapter voodoo2", 1);
    assert!(result["error"].to_string().contains("voodoo2"), "{result}");
}

#[test]
fn an_unknown_gpu_family_is_wrong_usage() {
    let result = Folder::new().json("adapters --adapter amd-offline:voodoo2", 2);
    assert!(result["error"].to_string().contains("navi21"), "{result}");
}

#[cfg(target_os = "linux")]
#[test]
fn cache_support_is_each_drivers_own() {
    let only = |name: &str| {
        let listing = Folder::new().json(&format!("adapters --backend vulkan --adapter {name}"), 0);
        assert_eq!(listing["adapters"].as_array().unwrap().len(), 1);
        let adapter = &listing["adapters"][0];
        serde_json::json!([adapter["kind"], adapter["blobs"]])
    };
    assert_eq!(
        only("amd-offline"),
        serde_json::json!(["compile_only", true])
    );
    assert_eq!(only("lavapipe"), serde_json::json!(["software", false]));
}
