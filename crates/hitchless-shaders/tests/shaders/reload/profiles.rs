//! What each profile records, and a release from a bundle.

use hitchless::{Mode, Readiness};
use hitchless_shaders::{Build, HotReload, Source, Stage};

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

#[test]
fn without_a_manifest_the_profile_records_and_a_request_has_its_tags_and_fallback() {
    let project = project("");
    project.write("plain.hlsl", "float4 main() : SV_Target { return 1; }");
    let sources = |pixel| {
        [("vertex.hlsl", Stage::Vertex), (pixel, Stage::Pixel)]
            .map(|(name, stage)| Source::file(project.path(name), stage))
    };
    let (target, describe) = (crate::gpu::TARGET, crate::gpu::describe);
    for (profile, recorded, notices) in [
        (None, 0, &["unrecorded"][..]),
        (Some(Profile::Development), 0, &[]),
        (Some(Profile::Release), 1, &[]),
    ] {
        let renderer = Renderer::new(&project);
        let cache = &renderer.cache;
        cache.set_mode(Mode::Paused);
        let hot = shown(match profile {
            Some(profile) => HotReload::with_profile(cache, Compiler::new(), profile, |_| {}),
            None => HotReload::new(cache, Compiler::new(), |_| {}),
        });
        let plain = shown(hot.add("plain", sources("plain.hlsl"), target, describe));
        let rock = hot.add_with("rock", sources("rock.hlsl"), target, describe, |request| {
            request.tag("cave").fallback(plain)
        });
        shown(cache.wait(plain));
        assert!(matches!(
            cache.begin_frame(0).get(shown(rock)),
            Readiness::Fallback(_)
        ));
        assert_eq!(
            Vec::from_iter(cache.notices().iter().map(|it| it.kind())),
            notices
        );
        drop((hot, renderer));
        let next_run = Renderer::new(&project);
        assert_eq!(
            next_run.cache.warm_up_with().tag("cave").list().len(),
            recorded
        );
    }
}

#[test]
fn a_deferred_manifest_queues_nothing_and_a_reloaded_pipeline_keeps_its_level() {
    let project =
        project("tags = \"cave\"\nfallback = \"sky\"\n[pipelines.sky]\npixel = \"sky.hlsl\"");
    project.write("sky.hlsl", "float4 main() : SV_Target { return 1; }");
    let (renderer, (reloads, listener)) = (Renderer::new(&project), Reloads::new());
    let cache = &renderer.cache;
    let builder = Pipelines::builder(cache).profile(Profile::Development);
    let pipelines = shown(
        builder
            .deferred()
            .on_reload(listener)
            .load(project.path(MANIFEST)),
    );
    assert_eq!(
        (cache.statistics().pending, cache.statistics().live),
        (0, 0)
    );
    project.save(INCLUDE, color_function(GREEN));
    reloads.assert_replaced(&["rock"]);
    assert_eq!(renderer.colors([shown(pipelines.id("rock"))]), [GREEN]);
    assert_eq!(cache.warm_up_with().tag("cave").start().wait().done, 2);
}
