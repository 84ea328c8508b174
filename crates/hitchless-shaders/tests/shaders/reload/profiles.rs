//! What each profile records, and a release from a bundle.

use hitchless::{Mode, Readiness};
use hitchless_shaders::Build;

use super::*;

fn recipes(project: &Project) -> usize {
    Renderer::new(project).cache.warm_up_with().list().len()
}

#[test]
fn development_records_nothing_and_release_records_everything() {
    let project = project("tags = \"cave\"");
    let game = Game::start(&project);
    project.save(INCLUDE, color_function(GREEN));
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.colors(["rock"]), [GREEN]);
    let edited = game
        .renderer
        .cache
        .description(shown(game.pipelines.id("rock")));
    drop(game);
    assert_eq!(recipes(&project), 0);

    let release = Renderer::new(&project);
    let pipelines = shown(Pipelines::builder(&release.cache).load(project.path(MANIFEST)));
    assert_eq!(release.colors([shown(pipelines.id("rock"))]), [GREEN]);
    drop((pipelines, release));
    let next_run = Renderer::new(&project);
    let recorded = next_run.cache.warm_up_with().tag("cave").list();
    assert_eq!(recorded, [edited.unwrap().key()]);
}

#[test]
fn a_bundle_draws_with_no_sources_and_links_its_fallbacks() {
    let project = project("fallback = \"generic\"\n[pipelines.generic]\npixel = \"generic.hlsl\"");
    project.write(
        "generic.hlsl",
        "float4 main() : SV_Target { return float4(0, 0, 1, 1); }",
    );
    let bundle = shown(
        project
            .build::<<Backend as hitchless::backend::Backend>::State>()
            .to_bytes(),
    );
    drop(project);

    let installed = Project::new(&[]);
    let renderer = Renderer::new(&installed);
    let Renderer { cache, gpu, .. } = &renderer;
    cache.set_mode(Mode::Paused);
    let pipelines = Pipelines::from_build(cache, &shown(Build::from_bytes(&bundle)));
    let [rock, generic] = ["rock", "generic"].map(|name| shown(pipelines.id(name)));
    shown(cache.wait(generic));
    let frame = cache.begin_frame(0);
    let Readiness::Fallback(pipeline) = frame.get(rock) else {
        panic!("the fallback is not linked");
    };
    assert_eq!(gpu.draw(&cache.description(rock).unwrap(), pipeline), BLUE);
    assert_eq!(renderer.colors([rock]), [RED]);
}
