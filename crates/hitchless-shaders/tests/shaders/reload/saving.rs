//! The ways that editors and version control change files.

use std::fs;
use std::io::Write;

use hitchless_shaders::{Job, Output, ShaderCompiler, Source};
use hitchless_simulated::Gate;

use super::*;

#[test]
fn a_half_written_file_keeps_the_picture_until_it_is_whole() {
    let project = project("");
    let game = Game::start(&project);
    let text = color_function(GREEN);
    let mut file = fs::File::create(project.path(INCLUDE)).unwrap();
    file.write_all(&text.as_bytes()[..25]).unwrap();
    file.sync_all().unwrap();
    assert_eq!(game.reloads.next().errors.len(), 1);
    assert_eq!(game.colors(["rock"]), [RED]);

    file.write_all(&text.as_bytes()[25..]).unwrap();
    drop(file);
    game.reloads.skip_to_replacement();
    assert_eq!(game.colors(["rock"]), [GREEN]);
}

#[test]
fn a_file_that_is_moved_away_and_written_anew_is_still_watched() {
    let project = project("");
    let game = Game::start(&project);
    for color in [GREEN, BLUE] {
        project.rename(INCLUDE, "lib/backup");
        project.write(INCLUDE, color_function(color));
        game.reloads.skip_to_replacement();
        assert_eq!(game.colors(["rock"]), [color]);
    }
}

#[test]
fn an_include_that_does_not_exist_yet_is_watched_even_in_a_new_folder() {
    let project = project("");
    let game = Game::start(&project);
    project.save(INCLUDE, "#include \"new/deep/green.hlsli\"");
    assert_says(&game.reloads.next().errors[0].1, "green.hlsli");
    assert_eq!(game.colors(["rock"]), [RED]);
    project.save("lib/New/deep/Green.hlsli", color_function(GREEN));
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.colors(["rock"]), [GREEN]);
}

#[test]
fn a_new_file_that_hides_an_include_takes_over() {
    let project = project("include_directories = \"library\"");
    project.write("library/color.hlsli", color_function(BLUE));
    fs::remove_file(project.path(INCLUDE)).unwrap();
    let game = Game::start(&project);
    assert_eq!(game.colors(["rock"]), [BLUE]);
    project.save(INCLUDE, color_function(GREEN));
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.colors(["rock"]), [GREEN]);
}

#[test]
fn a_folder_that_is_swapped_for_another_is_still_watched() {
    let project = project("");
    project.write("next/material.hlsli", "#include \"color.hlsli\"");
    project.write("next/color.hlsli", color_function(GREEN));
    let game = Game::start(&project);
    project.rename("lib", "previous");
    project.rename("next", "lib");
    game.reloads.skip_to_replacement();
    assert_eq!(game.colors(["rock"]), [GREEN]);
    project.save(INCLUDE, color_function(BLUE));
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.colors(["rock"]), [BLUE]);
}

#[test]
#[cfg(unix)]
fn the_target_of_a_link_is_watched() {
    let project = project("");
    project.write("shared/real.hlsli", color_function(RED));
    fs::remove_file(project.path(INCLUDE)).unwrap();
    std::os::unix::fs::symlink(project.path("shared/real.hlsli"), project.path(INCLUDE)).unwrap();
    let game = Game::start(&project);
    project.save("shared/real.hlsli", color_function(GREEN));
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.colors(["rock"]), [GREEN]);
}

/// The real compiler, held up when it gets the green shader.
struct SlowOnGreen(Gate);

impl ShaderCompiler for SlowOnGreen {
    fn accepts(&self, _: &Job) -> bool {
        true
    }

    fn version(&self) -> Result<String, String> {
        Ok("slow on green".into())
    }

    fn compile(&self, job: &Job) -> Result<Output, String> {
        if job.text().contains("float4(0, 1, 0, 1)") {
            self.0.pass();
        }
        let source = Source::text(job.path(), job.text(), job.stage());
        let shader = shown(Compiler::new().compile(&source, job.target()));
        Ok(Output::new(shader.bytes().into()))
    }
}

#[test]
fn a_save_during_a_slow_compile_wins() {
    let (project, gate) = (project(""), Gate::default());
    let game = Game::with(&project, Compiler::new().with(SlowOnGreen(gate.clone())));
    project.save(INCLUDE, color_function(GREEN));
    gate.await_arrivals(1);
    project.save(INCLUDE, color_function(BLUE));
    assert_eq!(game.colors(["rock"]), [RED]);
    gate.open();
    game.reloads.assert_replaced(&["rock"]);
    assert_eq!(game.colors(["rock"]), [BLUE]);
}

#[test]
fn an_edit_that_is_undone_before_the_next_frame_never_shows() {
    let project = project("");
    let game = Game::start(&project);
    assert_eq!(game.colors(["rock"]), [RED]);
    project.save(INCLUDE, color_function(GREEN));
    game.reloads.assert_replaced(&["rock"]);
    project.save(INCLUDE, color_function(RED));
    game.reloads.assert_replaced(&[]);
    assert_eq!(game.colors(["rock"]), [RED]);
}
