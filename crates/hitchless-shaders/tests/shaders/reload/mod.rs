//! Hot reload, judged by the colour that a real device draws.

mod editing;
mod groups;
mod profiles;
mod saving;

use std::cell::Cell;
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use hitchless::{Cache, PipelineId};
use hitchless_shaders::{Compiler, Pipelines, Profile, Reload};

use crate::gpu::{Backend, Gpu};
use crate::project::*;

type Color = [u8; 4];
const RED: Color = [255, 0, 0, 255];
const GREEN: Color = [0, 255, 0, 255];
const BLUE: Color = [0, 0, 255, 255];

const VERTEX: &str = "
float4 main(float3 position : POSITION, float4 color : COLOR) : SV_Position {
    return float4(position.xy, position.z * color.a, 1);
}";
const PIXEL: &str =
    "#include \"lib/material.hlsli\"\nfloat4 main() : SV_Target { return color(); }";
const PIPELINES: &str = r#"
[defaults]
vertex = "vertex.hlsl"
depth = "depth32float-stencil8"
[pipelines.rock]
pixel = "rock.hlsl"
"#;
/// Included by `lib/material.hlsli`, which `rock.hlsl` includes.
const INCLUDE: &str = "lib/color.hlsli";

fn color_function(color: Color) -> String {
    let [r, g, b, a] = color.map(|channel| channel / 255);
    format!("float4 color() {{\n    return float4({r}, {g}, {b}, {a});\n}}\n")
}

/// `rock` is red, and `more` continues the manifest.
fn project(more: &str) -> Project {
    Project::new(&[
        (MANIFEST, &(PIPELINES.to_owned() + more)),
        ("vertex.hlsl", VERTEX),
        ("rock.hlsl", PIXEL),
        ("lib/material.hlsli", "#include \"color.hlsli\""),
        (INCLUDE, &color_function(RED)),
    ])
}

/// A renderer whose GPU finishes each frame before the next begins.
struct Renderer {
    cache: Cache<Backend>,
    finished: Cell<u64>,
    gpu: Gpu,
}

impl Renderer {
    fn new(project: &Project) -> Self {
        let gpu = Gpu::new();
        let cache = Cache::builder(gpu.backend()).directory(project.path("cache"));
        Self {
            cache: shown(cache.open()),
            finished: Cell::new(0),
            gpu,
        }
    }

    /// Draws one frame.
    fn colors<const N: usize>(&self, ids: [PipelineId; N]) -> [Color; N] {
        let frame = self.cache.begin_frame(self.finished.get());
        self.finished.set(frame.number());
        ids.map(|id| {
            let description = self.cache.description(id).unwrap();
            self.gpu.draw(&description, shown(frame.wait(id)))
        })
    }
}

struct Reloads(Receiver<Reload>);

impl Reloads {
    fn new() -> (Self, impl FnMut(&Reload) + Send + 'static) {
        let (sender, receiver) = channel();
        (Self(receiver), move |reload| {
            drop(sender.send(reload.clone()))
        })
    }

    /// The time limit only turns a hang into a failure.
    #[track_caller]
    fn next(&self) -> Reload {
        let limit = Duration::from_secs(120);
        self.0.recv_timeout(limit).expect("no reload came")
    }

    #[track_caller]
    fn assert_replaced(&self, names: &[&str]) {
        let mut reload = self.next();
        assert_eq!(reload.errors, []);
        reload.replaced.sort();
        assert_eq!(reload.replaced, names);
    }

    /// A save in several steps may be seen between them, and fail.
    fn skip_to_replacement(&self) {
        while self.next().replaced.is_empty() {}
    }
}

/// A game in the development profile.
struct Game {
    pipelines: Pipelines<Backend>,
    reloads: Reloads,
    renderer: Renderer,
}

impl Game {
    fn start(project: &Project) -> Self {
        Self::with(project, Compiler::new())
    }

    fn with(project: &Project, compiler: Compiler) -> Self {
        let renderer = Renderer::new(project);
        let (reloads, listener) = Reloads::new();
        let builder = Pipelines::builder(&renderer.cache).profile(Profile::Development);
        let builder = builder.compiler(compiler).on_reload(listener);
        Self {
            pipelines: shown(builder.load(project.path(MANIFEST))),
            reloads,
            renderer,
        }
    }

    fn colors<const N: usize>(&self, names: [&str; N]) -> [Color; N] {
        (self.renderer).colors(names.map(|name| shown(self.pipelines.id(name))))
    }
}
