//! Reloads of pipelines that share a manifest, a layout or a fallback.

use hitchless_shaders::ErrorKind;

use super::*;

const TINTED: &str =
    "cbuffer Tint : register(b3) { float4 tint; };\nfloat4 main() : SV_Target { return tint; }";

fn shader_of(color: Color) -> String {
    color_function(color) + "float4 main() : SV_Target { return color(); }"
}

fn failed(reload: &Reload) -> Vec<&str> {
    Vec::from_iter(reload.errors.iter().map(|error| &*error.0))
}

#[test]
fn a_broken_pipeline_holds_back_no_other_across_saves_of_the_manifest() {
    let sky = "[pipelines.sky]\npixel = \"sky.hlsl\"\n";
    let project = project(sky);
    project.write("sky.hlsl", shader_of(BLUE));
    project.write("dusk.hlsl", shader_of(RED));
    let game = Game::start(&project);
    project.save("rock.hlsl", "typo");
    assert_eq!(failed(&game.reloads.next()), ["rock"]);

    project.save(MANIFEST, format!("# A comment\n{PIPELINES}{sky}"));
    assert_eq!(failed(&game.reloads.next()), ["rock"]);
    project.save("sky.hlsl", shader_of(GREEN));
    game.reloads.assert_replaced(&["sky"]);
    assert_eq!(game.colors(["rock", "sky"]), [RED, GREEN]);

    project.save(
        MANIFEST,
        PIPELINES.to_owned() + &sky.replace("sky.", "dusk."),
    );
    let reload = game.reloads.next();
    assert_eq!(failed(&reload), ["rock"]);
    assert_eq!(reload.replaced, ["sky"]);
    assert_eq!(game.colors(["sky"]), [RED]);
    assert_eq!(game.pipelines.failures(), reload.errors);
}

#[test]
fn a_manifest_that_breaks_one_pipeline_does_not_freeze_the_others() {
    let sky = "[pipelines.sky]\npixel = \"sky.hlsl\"";
    let project = project(sky);
    project.write("sky.hlsl", shader_of(BLUE));
    let game = Game::start(&project);
    project.save(MANIFEST, PIPELINES.replace("rock.", "gone.") + sky);
    assert_eq!(failed(&game.reloads.next()), ["rock"]);
    project.save("sky.hlsl", shader_of(GREEN));
    game.reloads.assert_replaced(&["sky"]);
}

#[test]
fn a_late_member_of_a_group_gets_the_layout_that_is_in_use() {
    let moss = "layout = \"scene\"\n[pipelines.moss]\npixel = \"moss.hlsl\"\nlayout = \"scene\"";
    let project = project(moss);
    project.write("moss.hlsl", "typo");
    let game = Game::start(&project);

    project.save("moss.hlsl", TINTED);
    let (_, error) = &game.reloads.next().errors[0];
    assert_eq!(error.kind(), ErrorKind::Layout);
    assert_says(error, "restart to use it");

    project.save("moss.hlsl", shader_of(GREEN));
    assert_eq!(game.reloads.next().added, ["moss"]);
    assert_eq!(game.pipelines.layout("moss"), game.pipelines.layout("rock"));
}

#[test]
fn a_fallback_that_does_not_fit_is_refused_on_every_reload() {
    let moss = "[pipelines.moss]\npixel = \"moss.hlsl\"\nsamples = 4\nfallback = \"rock\"\n";
    let project = project(moss);
    project.write("moss.hlsl", shader_of(BLUE));
    let game = Game::start(&project);
    let edits = [
        (MANIFEST, format!("{PIPELINES}{moss}# A comment")),
        ("moss.hlsl", shader_of(GREEN)),
    ];
    for (name, text) in edits {
        project.save(name, text);
        let (_, error) = &game.reloads.next().errors[0];
        assert_says(error, "`rock` cannot be the fallback of `moss`");
    }
    project.save(MANIFEST, PIPELINES.to_owned() + &moss.replace('4', "1"));
    assert_eq!(game.reloads.next().added, ["moss"]);
}

#[test]
fn a_resource_that_was_moved_stays_where_the_game_binds_it() {
    let project = project("");
    let vertex = VERTEX.replace("color.a", "color.a + shift");
    project.write(
        "vertex.hlsl",
        format!("cbuffer Camera {{ float shift; }};{vertex}"),
    );
    project.write(
        INCLUDE,
        "cbuffer Material { float4 tint; }; float4 color() { return tint; }",
    );
    let game = Game::start(&project);
    let shaders = || {
        let description = game
            .renderer
            .cache
            .description(shown(game.pipelines.id("rock")));
        Vec::from_iter(
            description
                .unwrap()
                .parts()
                .iter()
                .map(hitchless::Part::key),
        )
    };
    let before = shaders();
    project.save("vertex.hlsl", VERTEX);
    game.reloads.assert_replaced(&["rock"]);
    drop(game.renderer.cache.begin_frame(0));
    assert_eq!(
        shaders().iter().filter(|key| !before.contains(key)).count(),
        1
    );
}
