//! This test program as a game that has no cache of its own, and only calls its graphics API.

use std::path::PathBuf;
use std::process::{self, Command, Stdio};
use std::{env, fs};

use hitchless::backend::{Backend, Creation};
use hitchless_simulated::eventually;

/// What the game does, in order.
pub const STEPS: &str = "HITCHLESS_TEST_STEPS";
/// Where it leaves and looks for the files that order it with the test.
pub const FOLDER: &str = "HITCHLESS_TEST_FOLDER";
/// How many the step `create` makes.
pub const PIPELINES: u64 = if cfg!(windows) { 1 } else { 3 };

pub fn play_if_asked() {
    let Ok(steps) = env::var(STEPS) else {
        return;
    };
    let folder = PathBuf::from(env::var_os(FOLDER).unwrap());
    let mut steps = steps.split_whitespace();
    while let Some(step) = steps.next() {
        match step.split_once('=').unwrap_or((step, "")) {
            ("create", "") => create(PIPELINES),
            ("create", count) => create(count.parse().unwrap()),
            ("write", name) => fs::write(folder.join(name), process::id().to_string()).unwrap(),
            ("await", name) => eventually(name, || folder.join(name).exists()),
            ("exit", code) => process::exit(code.parse().unwrap()),
            ("die", "") => die(),
            // Leaves the other steps to this program, and does not wait for it.
            ("launch", program) => {
                let mut game = Command::new(folder.join(program));
                game.args(env::args_os().skip(1))
                    .env(STEPS, Vec::from_iter(&mut steps).join(" "));
                drop(
                    game.stdout(Stdio::null())
                        .stderr(Stdio::null())
                        .spawn()
                        .unwrap(),
                );
            }
            _ => panic!("{step} is no step"),
        }
    }
    process::exit(0);
}

#[cfg(unix)]
fn create(count: u64) {
    use hitchless_vulkan::device::{AdapterChoice, Device};

    let device = Device::open(&AdapterChoice::Default).unwrap();
    // SAFETY: the shaders are valid, and never run.
    let backend = unsafe { device.backend() };
    for width in 1..=count as u32 {
        let description = crate::device::recorded::pipeline(width);
        backend.create(Creation::new(&description, "")).unwrap();
    }
    // As games do.
    std::mem::forget((backend, device));
}

#[cfg(windows)]
fn create(count: u64) {
    use hitchless_d3d12::{D3d12, DeviceOptions, Part, PipelineState, RootSignature};

    let shaders = super::other_crate("hitchless-d3d12/tests/d3d12/shaders");
    let read = |name| fs::read(shaders.join(name)).unwrap();
    let state = PipelineState::compute(&Part::shader(read("draw.compute.dxbc")));
    let state = state.root_signature(&RootSignature::from_bytes(read("draw.root")));
    let description = state.build().unwrap();
    let device = DeviceOptions::new().create().unwrap();
    let backend = D3d12::new(&device).unwrap();
    for _ in 0..count {
        backend.create(Creation::new(&description, "")).unwrap();
    }
}

/// With no clean-up of any kind.
fn die() {
    // SAFETY: the call takes no pointer.
    #[cfg(unix)]
    unsafe {
        libc::raise(libc::SIGKILL)
    };
    // SAFETY: the handle stands for this process, and is always valid.
    #[cfg(windows)]
    unsafe {
        use windows_sys::Win32::System::Threading::{GetCurrentProcess, TerminateProcess};
        TerminateProcess(GetCurrentProcess(), 0xc000_0005)
    };
}
