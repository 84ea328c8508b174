//! The programs, and how each is started.

use std::path::Path;

use super::assets::{self, Assets};
use super::rig::Driver;
use crate::wine::{self, DISABLED_DLLS};

/// What `timeout` exits with when it has ended its program.
const TIMED_OUT: i32 = 124;

pub const DOLPHIN: &str = "dolphin";
pub const VKCUBE: &str = "vkcube";

#[derive(Clone, Default)]
pub struct Program {
    pub name: &'static str,
    pub words: Vec<String>,
    pub variables: Vec<(&'static str, String)>,
    pub exit_code: i32,
    pub uses_wine: bool,
    /// Hitchless reaches it through the drop-in `d3d12.dll`, and not the Vulkan layer.
    pub uses_proxy: bool,
    /// Its last frame is not the same twice.
    pub follows_the_clock: bool,
    /// It moves to the end, and closes its window without waiting for the last frame to be shown.
    pub may_lose_last_frame: bool,
    /// Where it is run with a kill, a full disk and a damaged cache, if it is.
    pub meets_faults_on: Option<Driver>,
    /// Takes the place of `words` in the checks of pixels and validation, which run slowly.
    pub shorter: Option<Vec<String>>,
}

impl Program {
    fn new(name: &'static str, line: &str) -> Self {
        Self {
            name,
            words: words(line),
            ..Self::default()
        }
    }

    /// For a program that never ends by itself. `timeout` also stands for a launcher.
    fn for_seconds(name: &'static str, seconds: u32, line: &str) -> Self {
        Self {
            exit_code: TIMED_OUT,
            follows_the_clock: true,
            ..Self::new(name, &format!("timeout -k 5 {seconds} {line}"))
        }
    }

    fn under_wine(name: &'static str, exe: &Path, overrides: &str) -> Self {
        let program = Self {
            name,
            words: vec!["wine".into(), exe.display().to_string()],
            uses_wine: true,
            ..Self::default()
        };
        program.with("WINEDLLOVERRIDES", format!("{DISABLED_DLLS}{overrides}"))
    }

    pub fn with(mut self, variable: &'static str, value: impl Into<String>) -> Self {
        self.variables.push((variable, value.into()));
        self
    }

    pub fn shortened(&self) -> Self {
        let mut program = self.clone();
        if let Some(words) = program.shorter.take() {
            program.words = words;
        }
        program
    }
}

pub fn all(assets: &Assets) -> Vec<Program> {
    let libraries = glmark2("zink-libraries").with("ZINK_DEBUG", "noshobj");
    vec![
        Program {
            may_lose_last_frame: true,
            ..Program::new(VKCUBE, "vkcube --c 100")
        },
        vkmark(),
        gtk(),
        Program {
            shorter: Some(dolphin(&assets.path(assets::SHORT_LOG)).words),
            meets_faults_on: Some(Driver::Radv),
            ..dolphin(&assets.path(assets::LONG_LOG))
        },
        Program::for_seconds("vkd3d-gears", 2, "vkd3d-gears"),
        glmark2("zink-objects"),
        libraries,
        dxvk(assets),
        qt_quick(assets),
    ]
}

/// The last scene stands still.
fn vkmark() -> Program {
    let mut program = Program::new("vkmark", "vkmark --winsys xcb -s 320x240 -b :duration=0.1");
    for scene in words("vertex texture shading desktop cube clear effect2d") {
        program.words.extend(["-b".into(), scene]);
    }
    program
}

fn gtk() -> Program {
    Program::for_seconds("gtk4", 5, "gtk4-widget-factory")
        .with("GSK_RENDERER", "vulkan")
        .with("GTK_A11Y", "none")
        .with("GDK_DISABLE", "gl,dmabuf")
}

/// As fast as it can, with every shader compiled by the thread that draws.
pub fn dolphin(log: &Path) -> Program {
    let mut program = Program::new(DOLPHIN, "dolphin-emu-nogui -p x11 -v Vulkan");
    for setting in [
        "Dolphin.Analytics.Enabled=False",
        "Dolphin.Core.CPUThread=False",
        "Dolphin.Core.EmulationSpeed=0",
        "Dolphin.DSP.Backend=No Audio Output",
        "Dolphin.FifoPlayer.LoopReplay=False",
        "Dolphin.Interface.OnScreenDisplayMessages=False",
        "Dolphin.Interface.UsePanicHandlers=False",
        "Graphics.Hacks.ImmediateXFBEnable=True",
        "Graphics.Settings.BackendMultithreading=False",
        "Graphics.Settings.ShaderCompilationMode=0",
    ] {
        program.words.extend(["-C", setting].map(String::from));
    }
    let log = log.display().to_string();
    program.words.extend(["-e".into(), log]);
    program
}

/// OpenGL through Zink. The last scene stands still.
fn glmark2(name: &'static str) -> Program {
    let command = |scenes: &[&str]| {
        let mut command = words("glmark2 -s 320x240 -b :nframes=10");
        command.extend(scenes.iter().flat_map(|it| ["-b", it].map(String::from)));
        command
    };
    let scenes = [
        "terrain",
        "shading:shading=phong",
        "bump:bump-render=normals",
        "jellyfish",
        "desktop:effect=shadow",
        "shadow",
        "effect2d:kernel=1,1,1;1,1,1;1,1,1",
    ];
    let program = Program {
        name,
        words: command(&scenes),
        // lavapipe takes longer over the terrain than over all the rest.
        shorter: Some(command(&scenes[1..])),
        ..Program::default()
    };
    program
        .with("MESA_LOADER_DRIVER_OVERRIDE", "zink")
        .with("GALLIUM_DRIVER", "zink")
        .with("LIBGL_KOPPER_DRI2", "1")
}

fn dxvk(assets: &Assets) -> Program {
    let mut program = Program {
        meets_faults_on: Some(Driver::Lavapipe),
        ..Program::under_wine("dxvk", &assets.path(assets::TILES), ";d3d11,dxgi=n")
    };
    program.shorter = Some([program.words.clone(), words("--linger")].concat());
    program
        .with("DXVK_STATE_CACHE", "0")
        .with("DXVK_LOG_PATH", "none")
}

fn qt_quick(assets: &Assets) -> Program {
    let mut program = Program {
        uses_proxy: true,
        meets_faults_on: Some(Driver::Lavapipe),
        ..Program::under_wine("qt-quick", &assets.path(assets::QML_VIEWER), "")
    };
    let seen_from_wine = |name| wine::windows_path(&assets.path(name));
    program.words.push(seen_from_wine(assets::QML_SCENE));
    // Wine hides the variables that start with `QT_`, and takes this prefix off others.
    program
        .with("WINEQT_PLUGIN_PATH", seen_from_wine("qt/plugins"))
        .with("WINEQT_FORCE_STDERR_LOGGING", "1")
        .with("QML_IMPORT_PATH", seen_from_wine("qt/qml"))
        .with("QSG_RHI_BACKEND", "d3d12")
}

fn words(line: &str) -> Vec<String> {
    line.split(' ').map(String::from).collect()
}
