//! Loads a page in headless Chromium.

use std::path::Path;
use std::process::Command;

use crate::program::Run;

/// The document that Chromium builds from the file at `page`, as markup. In it, `<` is always the
/// start of an element.
pub fn dom_of(page: &Path) -> String {
    let profile = tempfile::tempdir().unwrap();
    let mut chromium = Command::new("chromium");
    chromium.args([
        "--headless",
        "--dump-dom",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        "--host-resolver-rules=MAP * ~NOTFOUND",
    ]);
    // Chromium does not start as root with its sandbox.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&profile.path().metadata().unwrap()) == 0 {
        chromium.arg("--no-sandbox");
    }
    chromium.arg(format!("--user-data-dir={}", profile.path().display()));
    Run::of(chromium.arg(page)).exits(0).stdout
}
