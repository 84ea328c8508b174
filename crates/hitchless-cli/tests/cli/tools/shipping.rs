//! Runs the commands of `docs/shipping.md`, as they are written there.

use std::fs;

use hitchless::Part;
use hitchless_vulkan::ash::vk;

use super::game::{empty_shader, game, material, pixel_shader, play, vulkan_material};
use super::{files, listed};
use crate::program::Folder;

const PAGE: &str = include_str!("../../../../../docs/shipping.md");

fn blocks(language: &str) -> impl Iterator<Item = &'static str> {
    let fenced = PAGE.split("```").skip(1).step_by(2);
    fenced.filter_map(move |block| Some(block.strip_prefix(language)?.trim()))
}

fn vulkan(number: u32) -> hitchless_vulkan::Description {
    vulkan_material(number).build().unwrap()
}

/// The page's `recordings`, its `build`, which has dropped material 4, and its `patch`.
fn studio() -> Folder {
    let folder = Folder::new();
    let monday = [("terrain#forest", 1), ("gizmo#debug", 3), ("old rock", 4)];
    let tuesday = [("terrain#forest", 1), ("water", 2)];
    for (day, uses) in [("monday", &monday[..]), ("tuesday", &tuesday)] {
        let uses = uses.iter().map(|&(name, number)| (name, vulkan(number)));
        play(game(folder.path("recordings").join(day)), uses);
    }
    fs::remove_dir_all(folder.path("recordings/monday/binaries")).unwrap();
    play(
        game(folder.path("recordings/windows")),
        [("sky", material(1))],
    );

    write_shaders(&folder, "build", [1, 2, 3]);
    write_shaders(&folder, "patch", [1, 12, 13]);
    fs::write(folder.path("patch/shaders/lava.bin"), fragment(5).bytes()).unwrap();
    play(game(folder.path("patch/recordings")), [("lava", vulkan(5))]);
    folder
}

fn fragment(material: u32) -> Part {
    let shader = empty_shader(vk::ShaderStageFlags::FRAGMENT, material);
    shader.part().clone()
}

fn write_shaders(folder: &Folder, build: &str, vulkan_materials: [u32; 3]) {
    let shared = [
        empty_shader(vk::ShaderStageFlags::VERTEX, 0).part().clone(),
        material(1).state().vertex.clone().unwrap(),
        pixel_shader(1),
    ];
    let shaders = shared.into_iter().chain(vulkan_materials.map(fragment));
    let path = folder.path(build).join("shaders");
    fs::create_dir_all(&path).unwrap();
    for (number, shader) in shaders.enumerate() {
        fs::write(path.join(format!("{number}.bin")), shader.bytes()).unwrap();
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "warms on Mesa's Vulkan drivers")]
fn the_guide_leads_from_recordings_to_a_checked_seed() {
    let folder = studio();
    let recordings = files(&folder.path("recordings"));
    let playtest = || game(folder.path("playtest")).seed(folder.path("pipelines.seed"));
    let mut verbs = Vec::new();
    for line in blocks("sh").flat_map(str::lines) {
        let command = line.strip_prefix("hitchless ").unwrap();
        if command.contains("playtest") && !folder.path("playtest").exists() {
            play(playtest(), [("water", vulkan(12))]);
        }
        folder.run(command).exits(0);
        verbs.push(command.split(' ').next().unwrap());
    }
    verbs.dedup();
    assert_eq!(
        verbs.join(" "),
        "inspect merge prune verify rebase merge prune warm report diff inspect export import export import"
    );
    assert!(files(&folder.path("recordings")) == recordings);
    assert_eq!(
        listed(&folder, "pipelines.seed --sort label"),
        ["lava", "sky", "terrain", "water"]
    );
    assert_eq!(listed(&folder, "imported"), ["sky"]);
    assert_eq!(listed(&folder, "from-fossilize").len(), 3);
    let again = folder.json("warm cache --seed pipelines.seed", 0);
    assert_eq!([&again["loaded"], &again["compiled"]], [3, 0], "{again}");

    let shadow = vulkan_material(1)
        .depth_target(vk::Format::D16_UNORM)
        .build()
        .unwrap();
    let key = format!("{:.12}", shadow.key());
    play(playtest(), [("terrain shadow", shadow)]);
    let check = folder
        .run("diff pipelines.seed playtest --fail-on-new")
        .exits(1);
    let shown = blocks("text").next().unwrap().replace("KEY", &key);
    assert_eq!(check.stdout.lines().next(), Some(&*shown));
}
