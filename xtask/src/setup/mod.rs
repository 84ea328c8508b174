//! Finding out what the machine lacks, and installing it.

mod apt;
mod apt_sources;
pub mod dxc;
pub mod programs;
pub mod semver_checks;
mod versions;
pub mod wine_root;

use std::collections::BTreeSet;
use std::fmt;
use std::fs::File;
use std::process::Command;

use crate::{Result, cargo, folders, process};

/// Older versions cannot start Rust programs or lack `ID3D12Device2`.
const OLDEST_WINE: u32 = 10;

/// Something that a command needs on the machine.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    CCompiler,
    Vulkan,
    WindowsToolchain,
    Wine,
    Dxc,
    CMake,
    TestTools,
    SemverChecks,
    /// Other people's programs, and the Debian 13 root that they run in.
    #[cfg_attr(not(unix), expect(dead_code, reason = "`programs` needs Linux"))]
    Programs,
}

impl Part {
    /// All that CI needs. The other parts take minutes to install, and each serves one command.
    pub const ALL: &[Self] = &[
        Self::CCompiler,
        Self::Vulkan,
        Self::WindowsToolchain,
        Self::Wine,
        Self::Dxc,
        Self::CMake,
        Self::TestTools,
    ];
}

/// Whether missing parts may be installed.
#[derive(Clone, Copy)]
pub struct Setup {
    pub install: bool,
}

impl Setup {
    /// Makes sure of `parts`. Silent when all are there, and never writes to stdout.
    pub fn ensure(self, parts: &[Part]) -> Result {
        let missing = Missing::find(parts)?;
        if missing.is_empty() {
            return Ok(());
        }
        if !self.install {
            return Err(format!("stopped by --no-install. Missing:{missing}").into());
        }
        eprintln!("xtask: installing:{missing}");
        // Each installer looks again once it has its lock: another checkout may have done the work.
        if !missing.packages.is_empty() {
            let _lock = lock("apt")?;
            apt::install(&apt::missing(missing.packages))?;
        }
        if missing.wine_root {
            let _lock = lock("wine-root")?;
            wine_root::install()?;
        }
        if missing.dxc {
            let _lock = lock("dxc")?;
            dxc::install()?;
        }
        if missing.semver_checks {
            let _lock = lock("semver-checks")?;
            semver_checks::install()?;
        }
        if missing.programs {
            let _lock = lock("wine-root")?;
            programs::install()?;
        }
        Ok(())
    }
}

/// Says what [`Setup::ensure`] would install.
pub fn list_missing(parts: &[Part]) -> Result {
    match Missing::find(parts)? {
        missing if missing.is_empty() => eprintln!("xtask: everything is installed"),
        missing => eprintln!("xtask: would install:{missing}"),
    }
    Ok(())
}

fn lock(name: &str) -> Result<File> {
    let file = folders::lock_file(&folders::cache()?.join(format!("{name}.lock")))?;
    if file.try_lock().is_err() {
        eprintln!("xtask: waiting for another xtask that is installing ({name})");
        file.lock()?;
    }
    Ok(file)
}

#[derive(Default)]
struct Missing {
    packages: BTreeSet<&'static str>,
    wine_root: bool,
    dxc: bool,
    semver_checks: bool,
    programs: bool,
}

impl Missing {
    fn find(parts: &[Part]) -> Result<Self> {
        let mut missing = Self {
            dxc: parts.contains(&Part::Dxc) && !dxc::is_installed()?,
            semver_checks: parts.contains(&Part::SemverChecks) && !semver_checks::is_installed()?,
            ..Self::default()
        };
        if !cfg!(windows) {
            for &part in parts {
                missing.add(part)?;
            }
            missing.packages = apt::missing(missing.packages);
        }
        Ok(missing)
    }

    fn add(&mut self, part: Part) -> Result {
        let packages = &mut self.packages;
        match part {
            Part::CCompiler => packages.extend(["gcc", "libc6-dev"]),
            Part::Vulkan => packages.extend(["libvulkan1", "mesa-vulkan-drivers"]),
            Part::WindowsToolchain => {
                // The POSIX flavour, because the other has no std::thread in Debian 12.
                packages.extend(["gcc-mingw-w64-x86-64-posix", "g++-mingw-w64-x86-64-posix"]);
                if !cargo::has_windows_target() {
                    packages.extend(["rustc-web", "rust-web-src", "rust-web-clippy"]);
                }
            }
            Part::Wine => {
                packages.insert("xvfb");
                if wine_root::is_installed()? {
                    packages.insert("bubblewrap");
                    self.wine_root = !wine_root::has_every_package()?;
                } else if is_debian_13_or_newer() {
                    let has_wine = system_wine_is_new_enough();
                    let is_needed = |name: &&str| !(has_wine && name.starts_with("wine"));
                    packages.extend(wine_root::PACKAGES.into_iter().filter(is_needed));
                } else if system_wine_is_new_enough() {
                    self.add(Part::Vulkan)?;
                } else {
                    packages.extend(wine_root::INSTALLERS);
                    self.wine_root = true;
                }
            }
            Part::Dxc if self.dxc => packages.extend(["python3-pip", "ca-certificates"]),
            Part::Dxc | Part::SemverChecks => {}
            Part::Programs => {
                packages.extend(["bubblewrap", "xvfb"]);
                if !wine_root::is_installed()? {
                    packages.extend(wine_root::INSTALLERS);
                }
                self.wine_root = !wine_root::has_every_package()?;
                self.programs = !programs::is_installed()?;
                if self.programs {
                    packages.extend(["python3-pip", "ca-certificates"]);
                }
            }
            Part::CMake => packages.extend(["cmake", "make"]),
            Part::TestTools => packages.extend([
                "chromium",
                "directx-headers-dev",
                "g++",
                "glslang-tools",
                "libegl-mesa0",
                "libegl1",
                "libgl1-mesa-dri",
                "libvulkan-dev",
                "spirv-tools",
                "vulkan-validationlayers",
                "xauth",
                "xvfb",
            ]),
        }
        Ok(())
    }

    fn is_empty(&self) -> bool {
        let others = [self.wine_root, self.dxc, self.semver_checks, self.programs];
        self.packages.is_empty() && !others.contains(&true)
    }
}

impl fmt::Display for Missing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cache = folders::cache().unwrap_or_default();
        let cache = cache.display();
        if !self.packages.is_empty() {
            let names = Vec::from_iter(self.packages.iter().copied()).join(" ");
            write!(f, "\n  Debian packages: {names}")?;
        }
        if self.wine_root {
            write!(
                f,
                "\n  Wine 10 and Mesa 25 with drm-shim, in a Debian 13 root (about 2.5 GB) under {cache}"
            )?;
        }
        if self.dxc {
            write!(
                f,
                "\n  DXC, from a pinned PyPI source archive, under {cache}"
            )?;
        }
        if self.semver_checks {
            let version = semver_checks::VERSION;
            write!(
                f,
                "\n  cargo-semver-checks {version}, built from crates.io, under {cache}"
            )?;
        }
        if self.programs {
            write!(
                f,
                "\n  Dolphin and other programs, Mesa from backports, and Qt from PyPI, under {cache}"
            )?;
        }
        Ok(())
    }
}

/// The first release whose own Wine and Mesa are new enough.
pub fn is_debian_13_or_newer() -> bool {
    versions::debian_release() >= Some(13)
}

fn system_wine_is_new_enough() -> bool {
    let version = process::stdout_of(Command::new("wine").arg("--version"));
    version.and_then(|text| versions::wine_major(&text)) >= Some(OLDEST_WINE)
}
