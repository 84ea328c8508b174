//! Reading the versions of Debian and Wine.

use std::fs;

/// The number of this machine's Debian release, if it is one and has a number.
pub fn debian_release() -> Option<u32> {
    release_in(&fs::read_to_string("/etc/os-release").ok()?)
}

/// The major version in the output of `wine --version`.
pub fn wine_major(output: &str) -> Option<u32> {
    let version = output.lines().find_map(|line| line.strip_prefix("wine-"))?;
    version
        .split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}

fn release_in(os_release: &str) -> Option<u32> {
    let field = |name| {
        let value = os_release
            .lines()
            .find_map(|line| line.strip_prefix(name))?;
        Some(value.trim_matches('"'))
    };
    (field("ID=")? == "debian").then(|| field("VERSION_ID=")?.parse().ok())?
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wine_versions_are_read_as_numbers() {
        assert_eq!(wine_major("wine-8.0 (Debian 8.0~repack-4)"), Some(8));
        assert_eq!(wine_major("a warning\nwine-10.0-rc2 (Staging)"), Some(10));
        assert_eq!(wine_major("wine: not found"), None);
    }

    #[test]
    fn only_a_numbered_debian_has_a_release() {
        assert_eq!(release_in("VERSION_ID=\"12\"\nID=debian\n"), Some(12));
        assert_eq!(release_in("ID=debian\nVERSION_CODENAME=sid\n"), None);
        assert_eq!(release_in("ID=fedora\nVERSION_ID=42\n"), None);
    }
}
