//! What an edit changes, and what it leaves.

use hitchless_shaders::{ErrorKind, HotReload, Source, Stage};

use super::*;
use crate::gpu;

const TYPO: &str = "float4 color() {\n    return typo;\n}";

#[test]
fn an_edit_shows_a_typo_keeps_the_picture_and_the_fix_shows() {
    let project = project("");
    let game = Game::start(&project);
    let rock = shown(game.pipelines.id("rock"));
    assert_eq!(game.renderer.colors([rock]), [RED]);

    project.save(INCLUDE, color_function(GREEN));
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.renderer.colors([rock]), [GREEN]);

    project.save(INCLUDE, TYPO);
    let reload = game.reloads.next();
    assert_eq!(reload.errors[0].0, "rock");
    assert_eq!(place(&reload.errors[0].1), ("color.hlsli", 2, 12));
    assert_eq!(game.pipelines.failures(), reload.errors);
    assert_eq!(game.renderer.colors([rock]), [GREEN]);

    project.save(INCLUDE, color_function(BLUE));
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.renderer.colors([rock]), [BLUE]);
    assert_eq!(game.pipelines.failures(), []);
    assert_eq!(game.pipelines.id("rock"), Ok(rock));
}

#[test]
fn the_same_works_without_a_manifest() {
    let project = project("");
    let renderer = Renderer::new(&project);
    let (reloads, listener) = Reloads::new();
    let watcher = shown(HotReload::new(&renderer.cache, Compiler::new(), listener));
    let sources = [
        Source::file(project.path("vertex.hlsl"), Stage::Vertex),
        Source::file(project.path("rock.hlsl"), Stage::Pixel),
    ];
    let rock = shown(watcher.add("rock", sources, gpu::TARGET, gpu::describe));
    assert_eq!(renderer.colors([rock]), [RED]);

    project.save(INCLUDE, color_function(GREEN));
    reloads.assert_replaced(&["rock"]);
    project.save(INCLUDE, TYPO);
    assert_eq!(place(&reloads.next().errors[0].1), ("color.hlsli", 2, 12));
    assert_eq!(renderer.colors([rock]), [GREEN]);
    project.save(INCLUDE, color_function(BLUE));
    reloads.assert_replaced(&["rock"]);
    assert_eq!(renderer.colors([rock]), [BLUE]);
}

#[test]
fn only_dependents_rebuild_and_they_switch_at_one_frame_boundary() {
    let project = project(
        r#"
        permutations.variants = "tested"
        [variants.tested]
        depth.compare = "less_equal"
        [pipelines.sky]
        pixel = "sky.hlsl"
        "#,
    );
    project.write(
        "sky.hlsl",
        "float4 main() : SV_Target { return float4(0, 0, 1, 1); }",
    );
    let compiler = Compiler::new();
    let game = Game::with(&project, compiler.clone());
    let Renderer { cache, gpu, .. } = &game.renderer;
    let [rock, tested, sky] =
        ["rock", "rock+tested", "sky"].map(|name| shown(game.pipelines.id(name)));
    let blended = shown(cache.variant(rock, &gpu::variants::alpha_blend()));
    let ids = [rock, tested, blended, sky];
    assert_eq!(game.renderer.colors(ids), [RED, RED, RED, BLUE]);

    let (before, open_frame) = (compiler.statistics(), cache.begin_frame(1));
    project.save(INCLUDE, color_function(GREEN));
    game.reloads.assert_replaced(&["rock", "rock+tested"]);
    assert_eq!(compiler.statistics().compiled, before.compiled + 1);
    assert_eq!(compiler.statistics().cached, before.cached);
    let description = cache.description(rock).unwrap();
    let old = shown(open_frame.wait(rock));
    assert_eq!(gpu.draw(&description, old), RED);

    assert_eq!(game.renderer.colors(ids), [GREEN, GREEN, GREEN, BLUE]);
    // The frame before is still recording, so its pipeline has not been destroyed.
    assert_eq!(gpu.draw(&description, old), RED);
}

#[test]
fn one_failure_holds_back_all_that_the_save_affects_until_it_is_mended() {
    let project = project("[pipelines.moss]\npixel = \"moss.hlsl\"");
    project.write(INCLUDE, color_function(RED) + "#define OLD color()");
    project.write("moss.hlsl", PIXEL.replace("color()", "OLD"));
    let game = Game::start(&project);
    assert_eq!(game.colors(["rock", "moss"]), [RED, RED]);

    project.save(INCLUDE, color_function(GREEN));
    let errors = game.reloads.next().errors;
    assert_eq!(
        Vec::from_iter(errors.iter().map(|error| &error.0)),
        ["moss"]
    );
    assert_eq!(game.colors(["rock", "moss"]), [RED, RED]);

    project.save("moss.hlsl", PIXEL);
    game.reloads.assert_replaced(&["moss", "rock"]);
    assert_eq!(game.colors(["rock", "moss"]), [GREEN, GREEN]);
}

#[test]
fn an_edit_that_breaks_the_layout_is_reported_and_not_swapped_in() {
    let project = project("");
    let game = Game::start(&project);
    let layout = shown(game.pipelines.layout("rock"));
    let new_buffer =
        "cbuffer Tint : register(b3) { float4 tint; };\nfloat4 color() { return tint; }";
    let new_input = VERTEX
        .replace("COLOR", "COLOR, float w : WEIGHT")
        .replace("1)", "w)");
    let wider_input = VERTEX
        .replace("float3", "float4")
        .replace("1)", "position.w)");
    let new_target = PIPELINES.to_owned() + "targets = \"rgba16float\"";
    for (name, edited, original, message) in [
        (INCLUDE, new_buffer, &*color_function(RED), "`Tint`"),
        ("vertex.hlsl", &new_input, VERTEX, "WEIGHT0"),
        ("vertex.hlsl", &wider_input, VERTEX, "4 components"),
        (MANIFEST, &new_target, PIPELINES, "R16G16B16A16"),
    ] {
        project.save(name, edited);
        let (_, error) = &game.reloads.next().errors[0];
        assert_eq!(error.kind(), ErrorKind::Layout);
        assert_says(error, message);
        assert_says(error, "restart to use it");
        assert_eq!(game.colors(["rock"]), [RED]);
        project.save(name, original);
        game.reloads.assert_replaced(&[]);
        assert_eq!(game.pipelines.failures(), []);
    }
    assert_eq!(game.pipelines.layout("rock"), Ok(layout));
}

#[test]
fn an_edit_that_stops_using_a_resource_keeps_the_layout() {
    let project = project("");
    project.write(
        INCLUDE,
        "cbuffer Tint { float4 tint; };\nfloat4 color() { return tint; }",
    );
    let game = Game::start(&project);
    let layout = shown(game.pipelines.layout("rock"));
    project.save(INCLUDE, color_function(GREEN));
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.colors(["rock"]), [GREEN]);
    assert_eq!(game.pipelines.layout("rock"), Ok(layout));
}

#[test]
fn the_manifest_is_reloaded_and_survives_a_typo() {
    let project = project("");
    project.write(
        INCLUDE,
        "float4 color() { return float4(1 - BLUE, 0, BLUE, 1); }",
    );
    project.write(MANIFEST, PIPELINES.to_owned() + "defines.BLUE = 0");
    let game = Game::start(&project);
    assert_eq!(game.colors(["rock"]), [RED]);

    project.save(MANIFEST, PIPELINES.to_owned() + "defnies.BLUE = 1");
    assert_eq!(place(&game.reloads.next().errors[0].1), (MANIFEST, 7, 1));
    assert_eq!(game.pipelines.failures()[0].0, MANIFEST);
    assert_eq!(game.colors(["rock"]), [RED]);

    let more = "defines.BLUE = 1\n[pipelines.lava]\nbase = \"rock\"\ndefines.BLUE = 0";
    project.save(MANIFEST, PIPELINES.to_owned() + more);
    let reload = game.reloads.next();
    assert_eq!(
        (reload.replaced, reload.added),
        (vec!["rock".into()], vec!["lava".into()])
    );
    assert_eq!(game.colors(["rock", "lava"]), [BLUE, RED]);
    assert_eq!(game.pipelines.failures(), []);
}

#[test]
fn a_pipeline_that_was_broken_at_the_start_appears_when_it_is_fixed() {
    let project = project("");
    project.write(INCLUDE, TYPO);
    let game = Game::start(&project);
    assert_says(game.pipelines.id("rock").unwrap_err(), "typo");
    assert_says(
        game.pipelines.id("rokc").unwrap_err(),
        "did you mean `rock`?",
    );
    project.save(INCLUDE, color_function(GREEN));
    assert_eq!(game.reloads.next().added, ["rock"]);
    assert_eq!(game.colors(["rock"]), [GREEN]);
}

#[test]
fn pipelines_that_start_equal_can_be_edited_apart() {
    let project = project("[pipelines.moss]\npixel = \"moss.hlsl\"");
    project.write("moss.hlsl", PIXEL);
    let game = Game::start(&project);
    project.save("moss.hlsl", PIXEL.replace("color()", "color().gbra"));
    game.reloads.assert_replaced(&["moss"]);
    assert_eq!(game.colors(["rock", "moss"]), [RED, BLUE]);
}

#[test]
#[cfg(windows)]
#[ignore = "Wine's Direct3D 12 cannot read DXIL"]
fn dxil_draws_and_reloads_beside_a_real_library() {
    let project = project("shader_model = 6.0");
    let game = Game::start(&project);
    assert_eq!(game.colors(["rock"]), [RED]);
    project.save(INCLUDE, color_function(GREEN));
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.colors(["rock"]), [GREEN]);
}

#[test]
#[cfg(not(windows))]
fn wgsl_and_glsl_draw_and_reload() {
    let project =
        project("[pipelines.wgsl]\npixel = \"a.wgsl\"\n[pipelines.glsl]\npixel = \"a.frag\"");
    project.write("color.h", "#define COLOR 1.0, 0.0, 0.0, 1.0");
    project.write(
        "a.wgsl",
        "#include \"color.h\"\n@fragment fn shade() -> @location(0) vec4f { return vec4f(COLOR); }",
    );
    project.write(
        "a.frag",
        "#version 450\n#include \"color.h\"\nlayout(location = 0) out vec4 color;\n\
         void main() { color = vec4(COLOR); }",
    );
    let game = Game::start(&project);
    assert_eq!(game.colors(["wgsl", "glsl"]), [RED, RED]);
    project.save("color.h", "#define COLOR 0.0, 1.0, 0.0, 1.0");
    game.reloads.assert_replaced(&["glsl", "wgsl"]);
    assert_eq!(game.colors(["wgsl", "glsl"]), [GREEN, GREEN]);
}

#[test]
fn a_varying_reaches_the_pixels_when_one_before_it_is_left_out() {
    let project = project("");
    project.write(
        "vertex.hlsl",
        "struct Out { float4 position : SV_Position; float2 a : A; float4 b : B; float2 c : C; };
         Out main(float3 position : POSITION, float4 color : COLOR) {
             Out result = { position.xy, position.z * color.a, 1, 0, 0, 1, 0, 0, 1, 0, 1 };
             return result;
         }",
    );
    let pixel = "float4 main(float4 at : SV_Position, float2 a : A, float2 c : C) : SV_Target {
        return float4(a.x, c.y, a.y, 1);
    }";
    project.write("rock.hlsl", pixel);
    assert_eq!(Game::start(&project).colors(["rock"]), [GREEN]);
}

#[test]
#[cfg(not(windows))]
fn a_wgsl_override_reaches_the_pixels() {
    let project =
        project("[pipelines.sky]\npixel = 'sky.wgsl'\npermutations.constants.blue = [false, true]");
    let text = "override blue = false; override one = 1.0;
        @fragment fn main() -> @location(0) vec4f { return vec4f(f32(!blue), 0, f32(blue), one); }";
    project.write("sky.wgsl", text);
    assert_eq!(
        Game::start(&project).colors(["sky[blue=false]", "sky[blue=true]"]),
        [RED, BLUE]
    );
}
