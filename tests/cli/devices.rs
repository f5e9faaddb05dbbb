//! The commands that need no scene.

use std::fs;

use serde_json::Value;

use crate::common::Sandbox;
use crate::{finish, json, succeed};

#[test]
fn devices_help_and_completions_answer() {
    let sandbox = Sandbox::new();
    let devices = json(&sandbox, "devices");
    assert!(succeed(&sandbox, "devices").contains(devices["devices"][0]["name"].as_str().unwrap()));
    for command in ["", "view", "render", "bench", "bake", "form-factors", "maps", "completions"] {
        assert!(succeed(&sandbox, &format!("{command} --help")).contains("Example"), "{command}");
    }
    assert!(succeed(&sandbox, "completions bash").contains("--height-scale"));
}

#[test]
fn the_self_test_passes_here_and_reports_a_machine_without_a_driver() {
    let sandbox = Sandbox::new();
    let report = json(&sandbox, "self-test");
    let checks = report["checks"].as_array().unwrap();
    assert!(report["validation"] == true && checks.len() > 11 && checks.iter().all(|check| check["passed"] == true));
    let first_version: Value = serde_json::from_str(include_str!("../formats/self-test-1.json")).unwrap();
    for part in ["", "/device", "/checks/0", "/checks/0/figures/0"] {
        let mut keys = first_version.pointer(part).unwrap().as_object().unwrap().keys();
        assert!(keys.all(|key| report.pointer(part).unwrap().get(key).is_some()), "a key of {part} is gone");
    }
    let page = || fs::read_to_string(sandbox.path("rugose-self-test.html")).unwrap();
    assert!(page().contains("max_storage_buffer_range") && !page().contains("class=miss"));
    assert_eq!(page().matches("data:image/png").count(), 2 * checks.len());

    let mut driverless = sandbox.command("self-test");
    finish(driverless.env_remove("VK_DRIVER_FILES").env("VK_ICD_FILENAMES", sandbox.path("nothing")), 1);
    assert!(page().contains("class=miss") && page().contains("driver"));
}
