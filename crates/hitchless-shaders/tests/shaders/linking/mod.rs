//! Stages that were compiled alone are made to agree.

mod resources;
mod varyings;

use hitchless_shaders::Build;

use crate::project::*;

/// The vertex shader returns `position`, and the pixel shader `color`.
fn pair(vertex: [&str; 2], pixel: [&str; 2], rest: &str) -> Project {
    let ([before_vertex, position], [before_pixel, color]) = (vertex, pixel);
    let manifest = format!("[pipelines.a]\nvertex = 'v.hlsl'\npixel = 'p.hlsl'\n{rest}");
    let vertex = format!("{before_vertex}\nfloat4 main() : SV_Position {{ return {position}; }}");
    let pixel = format!("{before_pixel}\nfloat4 main() : SV_Target {{ return {color}; }}");
    Project::new(&[
        (MANIFEST, &manifest),
        ("v.hlsl", &vertex),
        ("p.hlsl", &pixel),
    ])
}

fn code<'a>(build: &'a Build<Vulkan>, name: &str, stage: usize) -> &'a [u8] {
    state(build, name).stages[stage].shader.part().bytes()
}
